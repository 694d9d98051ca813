#include "matpower/mat_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <iterator>
#include <memory>
#include <utility>
#include <vector>

#include "support/errors.hpp"
#include "text/strings.hpp"

#ifdef MASE_HAS_MATIO
#include <matio.h>
#endif

namespace mase::matpower {

bool is_mat_file(const std::filesystem::path& path, std::string_view start) {
  return lower_case(path.extension().string()) == ".mat" ||
         (start.starts_with("MATLAB ") && start.find("MAT-file") != std::string_view::npos);
}

#ifndef MASE_HAS_MATIO

std::string mat_file_as_text(const std::filesystem::path& path, std::size_t /*most_numbers*/) {
  throw InputError(
      path.string(), 0,
      "this is a MATLAB .mat file, and mase was built without matio; install it and build again, or "
      "write the case as a .m file with MATPOWER's savecase");
}

#else

namespace {

struct MatioRelease {
  void operator()(mat_t* file) const { Mat_Close(file); }
  void operator()(matvar_t* variable) const { Mat_VarFree(variable); }
};
using MatVariable = std::unique_ptr<matvar_t, MatioRelease>;

/// matio reports faults only to a log, and goes on with what it has.
thread_local std::string matio_complaint;

void keep_complaint(int level, char* message) {
  if (level <= MATIO_LOG_LEVEL_CRITICAL && matio_complaint.empty())
    matio_complaint.assign(message, std::strcspn(message, "\n"));
}

bool is_numeric_table(const matvar_t* variable) {
  return variable != nullptr && variable->rank == 2 && variable->class_type >= MAT_C_DOUBLE &&
         variable->class_type <= MAT_C_UINT64;
}

bool is_case_struct(matvar_t* variable) {
  return variable->class_type == MAT_C_STRUCT && variable->rank == 2 && variable->dims[0] == 1 &&
         variable->dims[1] == 1 && Mat_VarGetStructFieldByName(variable, "bus", 0) != nullptr;
}

bool is_identifier(std::string_view name) {
  const auto is_letter = [](char c) { return lower_letter(c) >= 'a' && lower_letter(c) <= 'z'; };
  return !name.empty() && is_letter(name[0]) &&
         std::ranges::all_of(name, [&](char c) { return is_letter(c) || is_digit(c) || c == '_'; });
}

/// In a variable and all that it holds, by their stated sizes.
double stated_numbers(const matvar_t* variable) {
  if (variable == nullptr || variable->dims == nullptr) return 0;
  const bool holds_others = variable->class_type == MAT_C_STRUCT || variable->class_type == MAT_C_CELL;
  double count = holds_others || variable->class_type == MAT_C_SPARSE ? 0 : 1;
  for (int d = 0; d < variable->rank; ++d) count *= static_cast<double>(variable->dims[d]);
  const auto* const* inner = static_cast<const matvar_t* const*>(variable->data);
  for (std::size_t k = 0; holds_others && inner != nullptr && k < variable->nbytes / sizeof(inner); ++k)
    count += stated_numbers(inner[k]);
  return count;
}

/// matio fills in zeros for what a file of level 5 lacks. After its header, each variable of such a file
/// starts with its type and its length, in the byte order that the header's last two letters show.
bool is_cut_short(const std::filesystem::path& path) {
  constexpr std::streamoff kHeaderBytes = 128;
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  const std::streamoff size = file.tellg();
  const bool big_endian = file.seekg(kHeaderBytes - 2).get() == 'M';
  std::streamoff at = kHeaderBytes;
  while (at + 8 <= size) {
    file.seekg(at + 4);
    std::streamoff length = 0;
    for (int k = 0; k < 4; ++k) length += std::streamoff{file.get() & 0xFF} << (8 * (big_endian ? 3 - k : k));
    at += 8 + length;
  }
  return at > size;
}

double number_at(matio_classes type, const void* data, std::size_t k) {
  const auto as = [&]<class T>(T) { return static_cast<double>(static_cast<const T*>(data)[k]); };
  switch (type) {
    case MAT_C_SINGLE:
      return as(float());
    case MAT_C_INT8:
      return as(std::int8_t());
    case MAT_C_UINT8:
      return as(std::uint8_t());
    case MAT_C_INT16:
      return as(std::int16_t());
    case MAT_C_UINT16:
      return as(std::uint16_t());
    case MAT_C_INT32:
      return as(std::int32_t());
    case MAT_C_UINT32:
      return as(std::uint32_t());
    case MAT_C_INT64:
      return as(std::int64_t());
    case MAT_C_UINT64:
      return as(std::uint64_t());
    default:
      return as(double());
  }
}

class MatReader {
 public:
  MatReader(const std::filesystem::path& path, std::size_t most_numbers)
      : name_(path.string()), room_(static_cast<double>(most_numbers)), most_numbers_(most_numbers) {
    matio_complaint.clear();
    Mat_LogInitFunc("mase", keep_complaint);
    file_.reset(Mat_Open(name_.c_str(), MAT_ACC_RDONLY));
    if (!file_) refuse_damage();
    if (Mat_GetVersion(file_.get()) == MAT_FT_MAT5 && is_cut_short(path))
      refuse("this .mat file ends too early; copy or save it again");
  }

  std::string text() && {
    std::vector<std::string> cases;
    std::vector<std::string> tables;
    while (const MatVariable outline{Mat_VarReadNextInfo(file_.get())}) {
      if (outline->name == nullptr) continue;
      if (is_case_struct(outline.get())) cases.emplace_back(outline->name);
      if (is_numeric_table(outline.get())) tables.emplace_back(outline->name);
    }
    if (std::ranges::count(cases, "mpc") > 0) cases = {"mpc"};
    if (cases.size() > 1) {
      refuse(fmt::format("it holds several cases, such as {} and {}; save one alone, or name it mpc",
                         cases[0], cases[1]));
    }
    if (cases.empty() && std::ranges::count(tables, "bus") == 0) {
      if (!matio_complaint.empty()) refuse_damage();
      refuse("this .mat file holds no MATPOWER case: neither a struct with a field bus, nor such a table");
    }

    if (cases.empty()) {
      for (const std::string& table : tables) write_table(table, read(table).get());
      return std::move(text_);
    }
    const MatVariable whole = read(cases[0]);
    if (!is_case_struct(whole.get())) refuse_damage();
    char* const* fields = Mat_VarGetStructFieldnames(whole.get());
    for (unsigned k = 0; k < Mat_VarGetNumberOfFields(whole.get()); ++k)
      write_table(fields[k], Mat_VarGetStructFieldByIndex(whole.get(), k, 0));
    return std::move(text_);
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const { throw InputError(name_, 0, cause); }
  [[noreturn]] void refuse_damage() const {
    refuse(fmt::format("this .mat file is damaged, or is not one of MATLAB's{}{}",
                       matio_complaint.empty() ? "" : ": ", trim(matio_complaint)));
  }

  MatVariable read(const std::string& name) {
    room_ -= stated_numbers(MatVariable(Mat_VarReadInfo(file_.get(), name.c_str())).get());
    if (room_ < 0) refuse(fmt::format("a case may have at most {} numbers", most_numbers_));
    MatVariable variable(Mat_VarRead(file_.get(), name.c_str()));
    if (!variable || !matio_complaint.empty()) refuse_damage();
    return variable;
  }

  // Text, cell arrays and inner structs hold labels and results, which do not bear on the network.
  void write_table(std::string_view name, const matvar_t* table) {
    if (!is_numeric_table(table) || !is_identifier(name) || name == "version") return;
    const std::size_t rows = table->dims[0];
    const std::size_t columns = table->dims[1];
    if (rows * columns > 0 && table->data == nullptr) refuse_damage();
    const auto* parts =
        table->isComplex != 0 ? static_cast<const mat_complex_split_t*>(table->data) : nullptr;
    const bool is_used =
        name == "baseMVA" || name == "bus" || name == "gen" || name == "branch" || name == "dcline";
    if (parts != nullptr && !is_used) return;

    fmt::format_to(std::back_inserter(text_), "mpc.{} = [\n", name);
    for (std::size_t row = 0; row < rows && columns > 0; ++row) {
      for (std::size_t column = 0; column < columns; ++column) {
        const std::size_t k = column * rows + row;
        if (parts != nullptr && number_at(table->class_type, parts->Im, k) != 0)
          refuse(fmt::format("mpc.{} row {}, column {}, is complex", name, row + 1, column + 1));
        write_number(number_at(table->class_type, parts != nullptr ? parts->Re : table->data, k));
      }
      text_ += ";\n";
    }
    text_ += "];\n";
  }

  void write_number(double value) {
    if (std::isfinite(value)) {
      fmt::format_to(std::back_inserter(text_), "\t{}", value);
    } else {
      text_ += std::isnan(value) ? "\tNaN" : value > 0 ? "\tInf" : "\t-Inf";
    }
  }

  std::string name_;
  double room_;
  std::size_t most_numbers_;
  std::unique_ptr<mat_t, MatioRelease> file_;
  std::string text_ = "function mpc = converted\nmpc.version = '2';\n";
};

}  // namespace

std::string mat_file_as_text(const std::filesystem::path& path, std::size_t most_numbers) {
  return MatReader(path, most_numbers).text();
}

#endif

}  // namespace mase::matpower
