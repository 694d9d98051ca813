#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <stdexcept>
#include <string_view>
#include <type_traits>
#include <variant>
#include <vector>

// A flat binary form for messages and prepared files. A type takes part by being trivially copyable or by
// having `void serialize(auto& archive)`, which lists its members once for both
// directions.

namespace mase::inline support {

using Bytes = std::vector<char>;

/// How a prepared file starts.
inline constexpr std::string_view kPreparedSignature = "\x89mase\r\n\x1a";

namespace detail {
template <class T>
concept Sequence = requires(T items) {
  items.data();
  items.resize(0);
};
template <class... T>
void pass(auto& archive, std::variant<T...>& value) {
  std::size_t index = value.index();
  archive(index);
  if (index != value.index()) value = std::vector<std::variant<T...>>{T()...}.at(index);
  std::visit(archive, value);
}

/// One walk serves both directions. It changes a value only where the bytes say something else.
template <class T>
void pass(auto& archive, T& value) {
  if constexpr (std::is_trivially_copyable_v<T>) {
    archive.transfer(&value, sizeof value);
  } else if constexpr (Sequence<T>) {
    std::uint64_t count = value.size();
    archive(count);
    archive.require(count);
    if (count != value.size()) value.resize(count);
    if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
      archive.transfer(value.data(), count * sizeof(typename T::value_type));
    } else {
      for (auto& item : value) archive(item);
    }
  } else {
    value.serialize(archive);
  }
}

}  // namespace detail

class ByteWriter {
 public:
  explicit ByteWriter(Bytes& bytes) : bytes_(&bytes) {}

  template <class... T>
  void operator()(const T&... values) {
    (detail::pass(*this, const_cast<T&>(values)), ...);
  }
  void require(std::size_t /*size*/) const {}
  void transfer(const void* data, std::size_t size) {
    bytes_->resize(bytes_->size() + size);
    if (size > 0) std::memcpy(bytes_->data() + bytes_->size() - size, data, size);
  }

 private:
  Bytes* bytes_;
};

class ByteReader {
 public:
  explicit ByteReader(std::span<const char> bytes) : rest_(bytes) {}

  void operator()(auto&... values) { (detail::pass(*this, values), ...); }
  [[nodiscard]] bool done() const { return rest_.empty(); }
  void require(std::size_t size) const {
    if (size > rest_.size()) throw std::runtime_error("binary data ends too early");
  }
  void transfer(void* data, std::size_t size) {
    require(size);
    if (size > 0) std::memcpy(data, rest_.data(), size);
    rest_ = rest_.subspan(size);
  }

 private:
  std::span<const char> rest_;
};

template <class T>
Bytes to_bytes(const T& value) {
  Bytes bytes;
  ByteWriter{bytes}(value);
  return bytes;
}

template <class T>
T from_bytes(std::span<const char> bytes) {
  T value{};
  ByteReader{bytes}(value);
  return value;
}

}  // namespace mase::inline support
