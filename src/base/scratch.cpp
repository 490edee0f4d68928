#include "base/scratch.hpp"

#include <algorithm>

namespace starinv {

void Scratch::make_room(std::size_t bytes) {
  constexpr std::size_t least_chunk = std::size_t{64} << 20;  // Untouched pages cost nothing.
  const std::size_t chunk = used_ > 0 ? chunk_ + 1 : chunk_;
  if (chunk == chunks_.size()) chunks_.emplace_back();
  if (chunks_[chunk].bytes() < std::max<std::size_t>(bytes, 1))
    chunks_[chunk] = Pages(std::max(least_chunk, bytes + bytes / 2));
  chunk_ = chunk;
  used_ = 0;
}

}  // namespace starinv
