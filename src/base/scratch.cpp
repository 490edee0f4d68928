#include "base/scratch.hpp"

#include <algorithm>

namespace starinv {

void* Scratch::take(std::size_t bytes) {
  constexpr std::size_t least_chunk = std::size_t{64} << 20;  // Untouched pages cost nothing.
  bytes = (bytes + 63) / 64 * 64;
  if (used_ > 0 && used_ + bytes > chunks_[chunk_].bytes()) {
    ++chunk_;
    used_ = 0;
  }
  if (chunk_ == chunks_.size()) chunks_.emplace_back();
  if (used_ == 0 && chunks_[chunk_].bytes() < bytes) {
    chunks_[chunk_] = Pages(std::max(least_chunk, bytes + bytes / 2));
  }
  return static_cast<char*>(chunks_[chunk_].data()) + std::exchange(used_, used_ + bytes);
}

}  // namespace starinv
