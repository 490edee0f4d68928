#include "io/number_array.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

template <class Number>
Number load(const char* address, bool big_endian) {
  std::array<char, sizeof(Number)> bytes;
  std::memcpy(bytes.data(), address, bytes.size());
  if (big_endian) std::reverse(bytes.begin(), bytes.end());
  Number number;
  std::memcpy(&number, bytes.data(), bytes.size());
  return number;
}

template <class Signed>
Offset load_integer(const char* address, const NumberType& type) {
  if (type.kind == NumberType::Kind::signed_integer) return load<Signed>(address, type.big_endian);
  return static_cast<Offset>(load<std::make_unsigned_t<Signed>>(address, type.big_endian));
}

double load_real(const char* address, int bytes, bool big_endian) {
  if (bytes == sizeof(double)) return load<double>(address, big_endian);
  if (bytes == sizeof(float)) return load<float>(address, big_endian);
  return static_cast<double>(load<long double>(address, big_endian));
}

}  // namespace

bool NumberType::is_supported() const {
  if (bytes <= 0 || !std::has_single_bit(static_cast<unsigned>(bytes))) return false;
  if (is_integer()) return bytes <= 8;
  const std::size_t part = kind == Kind::complex ? bytes / 2 : bytes;
  return part == sizeof(float) || part == sizeof(double) || part == sizeof(long double);
}

Offset NumberType::integer_at(const char* address) const {
  if (bytes == 4) return load_integer<std::int32_t>(address, *this);
  if (bytes == 8) return load_integer<std::int64_t>(address, *this);
  if (bytes == 2) return load_integer<std::int16_t>(address, *this);
  return load_integer<std::int8_t>(address, *this);
}

Complex NumberType::value_at(const char* address) const {
  if (kind == Kind::real) return load_real(address, bytes, big_endian);
  if (kind == Kind::complex) {
    const int part = bytes / 2;
    return {load_real(address, part, big_endian), load_real(address + part, part, big_endian)};
  }
  const Offset whole = integer_at(address);
  return kind == Kind::signed_integer ? static_cast<double>(whole)
                                      : static_cast<double>(static_cast<std::uint64_t>(whole));
}

NumberArray::NumberArray(const Bytes& file, Offset offset, Offset size, NumberType type)
    : file_(&file), offset_(offset), size_(size), type_(type) {
  if (size >= 0 && offset <= file.size() && size <= (file.size() - offset) / type.bytes) return;
  fail(ErrorKind::input, "{}, offset {}: no room for {} numbers: the file is truncated or damaged",
       file.name(), offset, size);
}

const char* NumberArray::address(Offset k) {
  if (k < 0 || k >= size_) {
    fail(ErrorKind::input, "{} is damaged: it needs number {} of an array of {}", file_->name(), k,
         size_);
  }
  if (k < first_buffered_ || (k - first_buffered_) * type_.bytes >= std::ssize(buffer_)) {
    constexpr Offset buffered = 1 << 10;
    first_buffered_ = k;
    buffer_.resize(std::min(buffered, size_ - k) * type_.bytes);
    file_->read(offset_ + k * type_.bytes, buffer_.data(), buffer_.size());
  }
  return buffer_.data() + (k - first_buffered_) * type_.bytes;
}

}  // namespace starinv::io
