#include "results/results_editor.hpp"

#include <array>

#include "results/hdf5.hpp"

namespace mase::inline results {
namespace {

using hdf5::checked;
using hdf5::Handle;

Handle stored_type(const ColumnSpec& spec) {
  if (spec.type == CellType::text) return hdf5::text_type(spec.text_width);
  if (spec.type == CellType::real) return Handle(H5Tcopy(H5T_NATIVE_DOUBLE));
  if (spec.type == CellType::integer) return Handle(H5Tcopy(H5T_NATIVE_INT32));
  if (spec.words.empty()) return Handle(H5Tcopy(H5T_NATIVE_UINT8));
  Handle type(H5Tenum_create(H5T_NATIVE_UINT8));
  std::uint8_t code = 0;
  for (const std::string& word : spec.words) {
    checked(H5Tenum_insert(type, word.c_str(), &code));
    ++code;
  }
  return type;
}

void put_attribute(hid_t owner, const char* name, hid_t type, const void* value) {
  if (checked(H5Aexists(owner, name)) > 0) checked(H5Adelete(owner, name));
  const Handle space(H5Screate(H5S_SCALAR));
  checked(H5Awrite(Handle(H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT)), type, value));
}

void put_text(hid_t owner, const char* name, const std::string& text) {
  const char* const start = text.c_str();
  put_attribute(owner, name, hdf5::text_type(H5T_VARIABLE), &start);
}

Handle create_dataset(hid_t file, const ColumnSpec& spec, std::span<const hsize_t> shape, hid_t creation) {
  const Handle space(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
  checked(H5Pset_obj_track_times(creation, false));
  Handle dataset(
      H5Dcreate2(file, spec.path.c_str(), stored_type(spec), space, H5P_DEFAULT, creation, H5P_DEFAULT));
  if (!spec.units.empty()) put_text(dataset, "units", spec.units);
  if (!spec.rows_of.empty()) put_text(dataset, "rows_of", spec.rows_of);
  return dataset;
}

}  // namespace

ResultsEditor::ResultsEditor(const std::filesystem::path& path, Mode mode) {
  constexpr hsize_t kPageBytes = 4096;
  const Handle access = hdf5::file_access();
  checked(H5Pset_alignment(access, 16 * kPageBytes, kPageBytes));
  file_ = checked(mode == Mode::create ? H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access)
                                       : H5Fopen(path.c_str(), H5F_ACC_RDWR, access));
}

ResultsEditor::~ResultsEditor() {
  if (file_ >= 0) H5Fclose(file_);
}

void ResultsEditor::close() {
  checked(H5Fclose(std::exchange(file_, -1)));
}

// Groups remember the order of their datasets, which is that of the columns in an export.
void ResultsEditor::require_group(const std::string& group) {
  if (group == "/" || hdf5::exists(file_, group.c_str())) return;
  if (const std::size_t slash = group.rfind('/'); slash != std::string::npos && slash > 0)
    require_group(group.substr(0, slash));
  const Handle creation(H5Pcreate(H5P_GROUP_CREATE));
  checked(H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED));
  checked(H5Pset_obj_track_times(creation, false));
  const Handle made(H5Gcreate2(file_, group.c_str(), H5P_DEFAULT, creation, H5P_DEFAULT));
}

std::uint64_t ResultsEditor::allocate(const ColumnSpec& spec, std::uint64_t rows, int snapshots) {
  require_group(spec.group());
  std::vector<hsize_t> shape;
  if (spec.per_snapshot) shape.push_back(snapshots);
  if (!spec.describes_snapshots()) shape.push_back(rows);

  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  checked(H5Pset_alloc_time(creation, spec.computed ? H5D_ALLOC_TIME_EARLY : H5D_ALLOC_TIME_LATE));
  if (spec.computed && !spec.describes_snapshots()) {
    checked(H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
  } else {
    checked(H5Pset_fill_value(creation, stored_type(spec), blanks(spec, 1).bytes().data()));
  }
  return H5Dget_offset(create_dataset(file_, spec, shape, creation));
}

void ResultsEditor::write(const WholeColumn& column) {
  const ResultColumn encoded = encode(column);
  require_group(encoded.spec().group());
  if (hdf5::exists(file_, column.path.c_str())) checked(H5Ldelete(file_, column.path.c_str(), H5P_DEFAULT));
  const std::array<hsize_t, 1> shape{encoded.cells()};
  const Handle dataset = create_dataset(file_, encoded.spec(), shape, Handle(H5Pcreate(H5P_DATASET_CREATE)));
  if (shape[0] == 0) return;
  checked(
      H5Dwrite(dataset, stored_type(encoded.spec()), H5S_ALL, H5S_ALL, H5P_DEFAULT, encoded.bytes().data()));
}

void ResultsEditor::write(const Attribute& attribute) {
  require_group(attribute.group);
  const Handle group(H5Gopen2(file_, attribute.group.c_str(), H5P_DEFAULT));
  if (const int* integer = std::get_if<int>(&attribute.value)) {
    put_attribute(group, attribute.name.c_str(), H5T_NATIVE_INT, integer);
  } else if (const double* real = std::get_if<double>(&attribute.value)) {
    put_attribute(group, attribute.name.c_str(), H5T_NATIVE_DOUBLE, real);
  } else {
    put_text(group, attribute.name.c_str(), std::get<std::string>(attribute.value));
  }
}

}  // namespace mase::inline results
