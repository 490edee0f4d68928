#include "base/scratch.hpp"

#include <algorithm>

namespace starinv {

void Scratch::make_room(std::size_t bytes) {
  const std::size_t chunk = used_ > 0 ? chunk_ + 1 : chunk_;
  // Untouched pages cost nothing, but the first touch of a huge one takes longer than a small job.
  const std::size_t least_chunk = chunk == 0 ? 256 << 10 : 64 << 20;
  if (chunk == chunks_.size()) chunks_.emplace_back();
  if (chunks_[chunk].bytes() < std::max<std::size_t>(bytes, 1))
    chunks_[chunk] = Pages(std::max(least_chunk, bytes + bytes / 2));
  chunk_ = chunk;
  used_ = 0;
}

}  // namespace starinv
