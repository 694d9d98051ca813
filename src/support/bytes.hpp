#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <stdexcept>
#include <string>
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
}  // namespace detail

class ByteWriter {
 public:
  explicit ByteWriter(Bytes& bytes) : bytes_(&bytes) {}

  template <class... T>
  void operator()(const T&... values) {
    (put(values), ...);
  }

 private:
  void append(const void* data, std::size_t size) {
    if (size == 0) return;
    const std::size_t used = bytes_->size();
    bytes_->resize(used + size);
    std::memcpy(bytes_->data() + used, data, size);
  }

  template <class... T>
  void put(const std::variant<T...>& value) {
    put(value.index());
    std::visit(*this, value);
  }

  template <class T>
  void put(const T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      append(&value, sizeof value);
    } else if constexpr (detail::Sequence<T>) {
      put(static_cast<std::uint64_t>(value.size()));
      if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
        append(value.data(), value.size() * sizeof(typename T::value_type));
      } else {
        for (const auto& item : value) put(item);
      }
    } else {
      const_cast<T&>(value).serialize(*this);
    }
  }

  Bytes* bytes_;
};

class ByteReader {
 public:
  explicit ByteReader(std::span<const char> bytes) : rest_(bytes) {}

  template <class... T>
  void operator()(T&... values) {
    (get(values), ...);
  }
  [[nodiscard]] bool done() const { return rest_.empty(); }

 private:
  void require(std::size_t size) const {
    if (size > rest_.size()) throw std::runtime_error("binary data ends too early");
  }

  void take(void* data, std::size_t size) {
    require(size);
    if (size > 0) std::memcpy(data, rest_.data(), size);
    rest_ = rest_.subspan(size);
  }

  template <class... T>
  void get(std::variant<T...>& value) {
    std::size_t index = 0;
    get(index);
    value = std::vector<std::variant<T...>>{T()...}.at(index);
    std::visit(*this, value);
  }

  template <class T>
  void get(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      take(&value, sizeof value);
    } else if constexpr (detail::Sequence<T>) {
      std::uint64_t count = 0;
      get(count);
      require(count);
      value.resize(count);
      if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
        take(value.data(), count * sizeof(typename T::value_type));
      } else {
        for (auto& item : value) get(item);
      }
    } else {
      value.serialize(*this);
    }
  }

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
