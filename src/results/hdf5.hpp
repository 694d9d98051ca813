#pragma once

#include <hdf5.h>

#include <utility>

// What the reader and the editor of results files share. Neither uses HDF5's parallel driver.

namespace mase::hdf5 {

/// Throws a std::runtime_error with HDF5's own account of its last failure.
[[noreturn]] void fail();

template <class Code>
Code checked(Code code) {
  if (code < 0) fail();
  return code;
}

/// Owns an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(checked(id)) {}
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  Handle(Handle&& other) noexcept : id_(other.release()) {}
  Handle& operator=(Handle&&) = delete;

  operator hid_t() const { return id_; }
  hid_t release() { return std::exchange(id_, -1); }

 private:
  hid_t id_;
};

/// The settings with which results files are opened. It also silences HDF5's printing of errors.
Handle file_access();

/// UTF-8, padded with NULs; `width` may be H5T_VARIABLE.
Handle text_type(std::size_t width);

/// Whether a group or a dataset has this path.
bool exists(hid_t file, const char* path);

}  // namespace mase::hdf5
