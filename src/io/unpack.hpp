// Unpacking into nameless files, within a limit that stops a small file from filling the disk.
#pragma once

#include "io/bytes.hpp"

namespace starinv::io {

/// Data that is unpacked piece by piece.
class Packed {
 public:
  Packed() = default;
  Packed(const Packed&) = delete;
  Packed& operator=(const Packed&) = delete;
  virtual ~Packed() = default;

  /// Empty at the end, where the checksum has been verified. Lasts until the next call.
  virtual std::string_view next() = 0;
  /// How many bytes of the packed file have been used up.
  virtual Offset used() const = 0;
};

/// Keeps count of all that is unpacked from one file.
class UnpackLimit {
 public:
  explicit UnpackLimit(const Bytes& packed);

  /// Fails if the whole file may not give this many more bytes.
  void expect(double bytes) const { require(bytes, packed_.size()); }
  /// Counts them too.
  void spend(std::size_t bytes, Offset used);
  /// Appends the rest of the data.
  void unpack(Packed& data, Bytes& to);

 private:
  void require(double bytes, Offset used) const;

  const Bytes& packed_;
  double stated_;  ///< By the user; 0 if none.
  double spent_ = 0;
};

}  // namespace starinv::io
