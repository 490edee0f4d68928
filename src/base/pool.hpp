#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "base/memory.hpp"
#include "base/scratch.hpp"

namespace starinv {

/// Buffers of any size and lifetime, for one thread. Unlike malloc it never returns pages, and it
/// serves the first gap that fits, so it touches as few as it can.
class Pool {
 public:
  void* allocate(std::size_t bytes);
  void release(void* buffer, std::size_t bytes);

 private:
  struct Chunk {
    Pages pages;
    std::map<std::size_t, std::size_t> gaps;  ///< Start to length.
  };
  std::vector<Chunk> chunks_;
};

/// The temporary memory of a rank, kept from one phase to the next.
struct Workspace {
  Pool pool;
  std::vector<Scratch> scratch;  ///< One a worker.
};

}  // namespace starinv
