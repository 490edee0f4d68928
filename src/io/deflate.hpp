// gzip and zlib data.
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

class GzipWriter {
 public:
  GzipWriter();
  GzipWriter(const GzipWriter&) = delete;
  GzipWriter& operator=(const GzipWriter&) = delete;
  ~GzipWriter() { deflateEnd(&stream_); }

  /// Both return the next bytes of the file.
  std::string write(std::string_view bytes) { return run(bytes, Z_NO_FLUSH); }
  std::string finish() { return run({}, Z_FINISH); }

 private:
  std::string run(std::string_view bytes, int flush);

  z_stream stream_{};
};

}  // namespace starinv::io
