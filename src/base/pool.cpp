#include "base/pool.hpp"

#include <algorithm>
#include <cstdint>
#include <new>

namespace starinv {
namespace {

constexpr std::size_t least_chunk = std::size_t{64} << 20;

std::size_t in_cache_lines(std::size_t bytes) {
  return std::max<std::size_t>(64, (bytes + 63) / 64 * 64);
}

/// Beyond their size if the buffer lies elsewhere.
std::size_t offset_in(const Pages& pages, const void* buffer) {
  return reinterpret_cast<std::uintptr_t>(buffer) - reinterpret_cast<std::uintptr_t>(pages.data());
}

}  // namespace

void Pool::begin_run(std::size_t largest_message) {
  exhausted_ = false;
  peak_bytes_ = taken_bytes_;
  if (spare_.bytes() < largest_message) spare_ = Pages(largest_message);
}

Pool::Buffer Pool::take(std::size_t bytes) {
  taken_bytes_ += bytes;
  peak_bytes_ = std::max(peak_bytes_, taken_bytes_);
  try {
    return {allocate(bytes), {this, bytes}};
  } catch (const std::bad_alloc&) {
    exhausted_ = true;
    return {spare_.data(), {this, bytes}};
  }
}

const Pages* Pool::pages_of(const void* buffer) const {
  for (const Chunk& chunk : chunks_) {
    if (offset_in(chunk.pages, buffer) < chunk.pages.bytes()) return &chunk.pages;
  }
  return nullptr;
}

void Pool::shrink() {
  constexpr std::size_t worth_new_faults = std::size_t{8} << 20;
  if (taken_bytes_ == 0 && peak_bytes_ > worth_new_faults) chunks_.clear();
}

void* Pool::allocate(std::size_t bytes) {
  bytes = in_cache_lines(bytes);
  for (Chunk& chunk : chunks_) {
    const auto gap = std::find_if(chunk.gaps.begin(), chunk.gaps.end(),
                                  [&](const auto& candidate) { return candidate.second >= bytes; });
    if (gap == chunk.gaps.end()) continue;
    auto node = chunk.gaps.extract(gap);
    void* buffer = static_cast<char*>(chunk.pages.data()) + node.key();
    node.key() += bytes;
    node.mapped() -= bytes;
    if (node.mapped() > 0) chunk.gaps.insert(std::move(node));
    return buffer;
  }
  const std::size_t size = std::max(least_chunk, bytes);
  chunks_.push_back({Pages(size), {{0, size}}});
  return allocate(bytes);
}

// The spare lies in no chunk.
void Pool::release(void* buffer, std::size_t bytes) noexcept {
  taken_bytes_ -= bytes;
  for (Chunk& chunk : chunks_) {
    const std::size_t start = offset_in(chunk.pages, buffer);
    if (start >= chunk.pages.bytes()) continue;
    auto gap = chunk.gaps.end();
    try {
      gap = chunk.gaps.emplace(start, in_cache_lines(bytes)).first;
    } catch (const std::bad_alloc&) {
      return;  // The buffer stays out of use until the pool ends.
    }
    const auto join_next = [&](auto left) {
      const auto right = std::next(left);
      if (right == chunk.gaps.end() || left->first + left->second != right->first) return;
      left->second += right->second;
      chunk.gaps.erase(right);
    };
    join_next(gap);
    if (gap != chunk.gaps.begin()) join_next(std::prev(gap));
    return;
  }
}

}  // namespace starinv
