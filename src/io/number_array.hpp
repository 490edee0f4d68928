// Arrays of binary numbers, of whatever type and byte order their writer chose.
#pragma once

#include "io/bytes.hpp"

namespace starinv::io {

struct NumberType {
  enum class Kind { signed_integer, unsigned_integer, real, complex };

  Kind kind = Kind::real;
  int bytes = 8;  ///< Of a whole number, with both its parts.
  bool big_endian = false;

  bool is_integer() const { return kind == Kind::signed_integer || kind == Kind::unsigned_integer; }
  bool is_supported() const;

  Offset integer_at(const char* address) const;
  Complex value_at(const char* address) const;
};

/// A part of a file, which is fastest to read in order.
class NumberArray {
 public:
  /// Fails unless the file has room for it.
  NumberArray(const Bytes& file, Offset offset, Offset size, NumberType type);

  Offset size() const { return size_; }
  const NumberType& type() const { return type_; }

  Offset integer(Offset k) { return type_.integer_at(address(k)); }
  Complex value(Offset k) { return type_.value_at(address(k)); }

 private:
  const char* address(Offset k);

  const Bytes* file_;
  Offset offset_;
  Offset size_;
  NumberType type_;
  std::string buffer_;
  Offset first_buffered_ = 0;
};

}  // namespace starinv::io
