// gzip and zlib data. libarchive would read gzip too, but it ignores the checksum, and so would let
// a damaged number pass.
#pragma once

#include <zlib.h>

#include "io/unpack.hpp"

namespace starinv::io {

/// The data from `begin` to `end`. Joined gzip files are one, and other bytes after them are
/// ignored.
class Inflater : public Packed {
 public:
  /// Messages call the data `kind`.
  Inflater(const Bytes& file, Offset begin, Offset end, std::string_view kind);
  ~Inflater() override { inflateEnd(&stream_); }

  std::string_view next() override;
  Offset used() const override { return at_ - stream_.avail_in; }

 private:
  [[noreturn]] void refuse(std::string_view fault) const;

  const Bytes& file_;
  Offset at_;
  Offset end_;
  std::string_view kind_;
  std::string input_;
  std::string output_ = std::string(chunk_bytes, 0);
  z_stream stream_{};
  bool ended_ = false;
};

}  // namespace starinv::io
