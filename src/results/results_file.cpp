#include "results/results_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "results/checksums.hpp"
#include "results/file_in_use.hpp"
#include "results/hdf5.hpp"
#include "support/errors.hpp"
#include "support/numbers.hpp"
#include "support/raw_file.hpp"

namespace mase::inline results {
namespace {

using hdf5::checked;
using hdf5::Handle;

thread_local const char* file_in_use = nullptr;

/// Notes, while it exists, that this thread is inside HDF5 with the named file.
class InUse {
 public:
  explicit InUse(const std::string& name) : outer_(std::exchange(file_in_use, name.c_str())) {}
  ~InUse() { file_in_use = outer_; }
  InUse(const InUse&) = delete;
  InUse& operator=(const InUse&) = delete;

 private:
  const char* outer_;
};

std::string take_text(char* text) {
  std::string copy = text != nullptr ? text : "";
  H5free_memory(text);
  return copy;
}

/// The single numbers and texts; another program may have added other kinds.
std::vector<Attribute> attributes_of(hid_t owner, const std::string& path) {
  std::vector<std::string> names;
  const auto list = [](hid_t, const char* name, const H5A_info_t*, void* all) -> herr_t {
    static_cast<std::vector<std::string>*>(all)->emplace_back(name);
    return 0;
  };
  checked(H5Aiterate2(owner, H5_INDEX_NAME, H5_ITER_INC, nullptr, list, &names));
  std::vector<Attribute> found;
  for (const std::string& name : names) {
    const Handle attribute(H5Aopen(owner, name.c_str(), H5P_DEFAULT));
    if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) continue;
    const Handle type(H5Aget_type(attribute));
    if (H5Tis_variable_str(type) > 0) {
      char* text = nullptr;
      checked(H5Aread(attribute, type, &text));
      found.push_back({name, take_text(text), path});
    } else if (H5Tget_class(type) == H5T_INTEGER) {
      int value = 0;
      checked(H5Aread(attribute, H5T_NATIVE_INT, &value));
      found.push_back({name, value, path});
    } else if (H5Tget_class(type) == H5T_FLOAT) {
      double value = 0;
      checked(H5Aread(attribute, H5T_NATIVE_DOUBLE, &value));
      found.push_back({name, value, path});
    }
  }
  return found;
}

std::vector<std::string> members(hid_t file, const std::string& path, H5I_type_t kind) {
  const Handle group(H5Gopen2(file, path.c_str(), H5P_DEFAULT));
  unsigned order = 0;
  checked(H5Pget_link_creation_order(Handle(H5Gget_create_plist(group)), &order));
  std::vector<std::string> names;
  const auto list = [](hid_t, const char* name, const H5L_info_t* link, void* all) -> herr_t {
    if (link->type == H5L_TYPE_HARD) static_cast<std::vector<std::string>*>(all)->emplace_back(name);
    return 0;
  };
  checked(
      H5Literate(group, order != 0 ? H5_INDEX_CRT_ORDER : H5_INDEX_NAME, H5_ITER_INC, nullptr, list, &names));
  std::erase_if(names, [&](const std::string& name) {
    return H5Iget_type(Handle(H5Oopen(group, name.c_str(), H5P_DEFAULT))) != kind;
  });
  for (std::string& name : names) name.insert(0, path == "/" ? "" : path + "/");
  return names;
}

std::vector<hsize_t> shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  std::vector<hsize_t> shape(checked(H5Sget_simple_extent_ndims(space)));
  if (shape.empty() || shape.size() > 2) throw std::runtime_error("it has neither one dimension nor two");
  checked(H5Sget_simple_extent_dims(space, shape.data(), nullptr));
  return shape;
}

std::vector<std::string> words_of(hid_t type) {
  std::vector<std::string> words(checked(H5Tget_nmembers(type)));
  for (unsigned k = 0; k < words.size(); ++k) {
    std::uint8_t code = 0;
    checked(H5Tget_member_value(type, k, &code));
    words.at(code) = take_text(H5Tget_member_name(type, k));
  }
  return words;
}

/// `each` items of T make a cell.
template <class T>
std::vector<T> read_slice(hid_t dataset, hid_t type, Slice slice, std::size_t each = 1) {
  const std::vector<hsize_t> shape = shape_of(dataset);
  const hsize_t first = std::min<hsize_t>(slice.first, shape.back());
  const hsize_t count = std::min<hsize_t>(slice.count, shape.back() - first);
  const hsize_t snapshots = shape.size() == 2 ? slice.snapshots : 1;
  std::vector<T> cells(snapshots * count * each);
  if (cells.empty()) return cells;
  const std::array<hsize_t, 2> start{static_cast<hsize_t>(slice.snapshot), first};
  const std::array<hsize_t, 2> size{snapshots, count};
  const std::size_t skipped = 2 - shape.size();
  const Handle space(H5Dget_space(dataset));
  checked(H5Sselect_hyperslab(space, H5S_SELECT_SET, &start[skipped], nullptr, &size[skipped], nullptr));
  checked(H5Dread(dataset, type, Handle(H5Screate_simple(2, size.data(), nullptr)), space, H5P_DEFAULT,
                  cells.data()));
  return cells;
}

}  // namespace

template <class Read>
auto ResultsFile::guarded(const std::string& path, Read&& read) const {
  const InUse in_use(name());
  if (!has(path)) throw InputError(name(), 0, fmt::format("it has no /{}", path));
  try {
    return read(Handle(H5Oopen(file_, path.c_str(), H5P_DEFAULT)));
  } catch (const std::runtime_error& error) {
    throw InputError(name(), 0, fmt::format("cannot read /{}: {}", path, error.what()));
  } catch (const std::logic_error&) {
    // A size or a code that no file of mase has.
    throw InputError(name(), 0, fmt::format("cannot read /{}: it is damaged", path));
  }
}

const char* results_file_in_use() {
  return file_in_use;
}

ResultsFile::ResultsFile(const std::filesystem::path& path) : ResultsSource(path.string()) {
  const InUse in_use(name());
  const RawFile readable(path, RawFile::Mode::read);
  const hid_t id = H5Fopen(path.c_str(), H5F_ACC_RDONLY, hdf5::file_access());
  if (id < 0) throw InputError(name(), 0, "it is not an HDF5 file, or it is damaged or cut short");
  Handle file(id);
  file_ = id;
  const double version = number_attribute("format_version");
  if (std::isnan(version)) throw InputError(name(), 0, "it is not a results file of mase");
  if (version != kFormatVersion) {
    throw InputError(
        name(), 0,
        fmt::format("it has results format {}, and this mase reads format {}", version, kFormatVersion));
  }
  file.release();
}

ResultsFile::~ResultsFile() {
  const InUse in_use(name());
  H5Fclose(file_);
}

bool ResultsFile::has(const std::string& path) const {
  const InUse in_use(name());
  return path == "/" || hdf5::exists(file_, path.c_str());
}

std::vector<std::string> ResultsFile::groups() const {
  return guarded("/", [&](hid_t) {
    constexpr std::size_t kMostGroups = 1000;  // Groups can link in a circle.
    std::vector<std::string> all = members(file_, "/", H5I_GROUP);
    std::erase(all, kChecksumGroup);  // They describe the file, and are no table of results.
    for (std::size_t k = 0; k < all.size() && k < kMostGroups; ++k) {
      for (std::string& inner : members(file_, all[k], H5I_GROUP)) all.push_back(std::move(inner));
    }
    std::ranges::sort(all);
    return all;
  });
}

std::vector<StoredColumn> ResultsFile::columns(const std::string& group) const {
  std::vector<StoredColumn> all;
  for (const std::string& path : guarded(group, [&](hid_t) { return members(file_, group, H5I_DATASET); }))
    all.push_back(column(path));
  return all;
}

StoredColumn ResultsFile::column(const std::string& path) const {
  return guarded(path, [&](hid_t dataset) {
    const std::vector<hsize_t> shape = shape_of(dataset);
    const std::vector<Attribute> notes = attributes_of(dataset, path);
    ColumnSpec spec{.path = path,
                    .units = find_text(notes, "units"),
                    .rows_of = find_text(notes, "rows_of"),
                    .per_snapshot = shape.size() == 2};
    const Handle type(H5Dget_type(dataset));
    const H5T_class_t kind = H5Tget_class(type);
    const std::size_t size = H5Tget_size(type);
    if (kind == H5T_STRING && H5Tis_variable_str(type) == 0) {
      spec.type = CellType::text;
      spec.text_width = size;
    } else if (kind == H5T_ENUM && size == 1) {
      spec.type = CellType::code;
      spec.words = words_of(type);
    } else if (kind == H5T_INTEGER) {
      spec.type = size == 1 ? CellType::code : CellType::integer;
    } else if (kind != H5T_FLOAT) {
      throw std::runtime_error("mase does not write data of its type");
    }
    return StoredColumn{spec, shape.back(), H5Dget_offset(dataset)};
  });
}

std::vector<double> ResultsFile::numbers(const std::string& path, Slice slice) const {
  return guarded(path, [&](hid_t dataset) { return read_slice<double>(dataset, H5T_NATIVE_DOUBLE, slice); });
}

StoredCells ResultsFile::cells(const ColumnSpec& spec, Slice slice) const {
  return guarded(spec.path, [&](hid_t dataset) {
    const Handle own(H5Dget_type(dataset));
    const hid_t type = spec.type == CellType::real      ? H5T_NATIVE_DOUBLE
                       : spec.type == CellType::integer ? H5T_NATIVE_INT32
                                                        : hid_t(own);
    const auto bytes =
        std::make_shared<std::vector<char>>(read_slice<char>(dataset, type, slice, spec.cell_bytes()));
    return StoredCells{{bytes, bytes->data()}, bytes->size() / spec.cell_bytes()};
  });
}

std::vector<Attribute> ResultsFile::attributes(const std::string& group) const {
  return guarded(group, [&](hid_t owner) { return attributes_of(owner, group); });
}

}  // namespace mase::inline results
