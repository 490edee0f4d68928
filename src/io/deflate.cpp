#include "io/deflate.hpp"

#include <algorithm>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

constexpr int either_wrapper = 32;  // Added to the window's bits: gzip's or zlib's.

/// zlib does not write to its input.
Bytef* address_of(std::string_view bytes) {
  return reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
}

}  // namespace

Inflater::Inflater(const Bytes& file, Offset begin, Offset end, std::string_view kind)
    : file_(file), at_(begin), end_(end), kind_(kind) {
  if (inflateInit2(&stream_, MAX_WBITS + either_wrapper) != Z_OK) throw std::bad_alloc();
}

void Inflater::refuse(std::string_view fault) const {
  fail(ErrorKind::input, "{}, offset {}: the {} data is {}", file_.name(), used(), kind_, fault);
}

std::string_view Inflater::next() {
  stream_.next_out = address_of(output_);
  stream_.avail_out = output_.size();
  while (!ended_ && stream_.avail_out > 0) {
    if (stream_.avail_in == 0) {
      input_ = file_.piece(at_, std::min<Offset>(chunk_bytes, end_ - at_));
      at_ += std::ssize(input_);
      stream_.next_in = address_of(input_);
      stream_.avail_in = input_.size();
    }
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    if (status == Z_STREAM_END) {
      ended_ = used() == end_ || file_.piece(used(), 2) != "\x1f\x8b";
      inflateReset(&stream_);
    } else if (status != Z_OK) {
      refuse(status == Z_BUF_ERROR ? "truncated" : "damaged");
    }
  }
  return {output_.data(), output_.size() - stream_.avail_out};
}

}  // namespace starinv::io
