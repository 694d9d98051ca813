#include "results/hdf5.hpp"

#include <stdexcept>
#include <string>

namespace mase::hdf5 {

void fail() {
  std::string cause;
  const auto innermost = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, innermost, &cause);
  std::erase(cause, '\n');
  throw std::runtime_error("HDF5: " + cause);
}

Handle file_access() {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  // Someone who looks at a run's partial file must not make the run fail.
  checked(H5Pset_file_locking(access, false, true));
  return access;
}

Handle text_type(std::size_t width) {
  Handle type(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type, width));
  checked(H5Tset_cset(type, H5T_CSET_UTF8));
  if (width != H5T_VARIABLE) checked(H5Tset_strpad(type, H5T_STR_NULLPAD));
  return type;
}

bool exists(hid_t file, const char* path) {
  return H5Oexists_by_name(file, path, H5P_DEFAULT) > 0;
}

}  // namespace mase::hdf5
