#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <vector>

#include "base/memory.hpp"
#include "base/scratch.hpp"

namespace starinv {

/// Buffers of any size and lifetime, for one thread. Unlike malloc it returns no pages unasked, and
/// it serves the first gap that fits, so it touches as few as it can.
class Pool {
 public:
  struct Release {
    Pool* pool;
    std::size_t bytes;
    void operator()(void* buffer) const noexcept { pool->release(buffer, bytes); }
  };
  using Buffer = std::unique_ptr<void, Release>;

  /// Before a run, none of whose messages is larger than this.
  void begin_run(std::size_t largest_message);

  /// Once memory has run out, all buffers are one spare. It holds no valid data, but lets messages
  /// travel, so that the other ranks reach the end of the run.
  Buffer take(std::size_t bytes);
  bool exhausted() const { return exhausted_; }

  /// Those that hold a buffer, until the next call of take(). Null for the spare.
  const Pages* pages_of(const void* buffer) const;

  /// Returns its pages after a run that took many, unless a buffer is still out.
  void shrink();

  /// The most bytes that were out at one time since the run began.
  std::size_t peak_bytes() const { return peak_bytes_; }

 private:
  struct Chunk {
    Pages pages;
    std::map<std::size_t, std::size_t> gaps;  ///< Start to length.
  };

  void* allocate(std::size_t bytes);
  void release(void* buffer, std::size_t bytes) noexcept;

  std::vector<Chunk> chunks_;
  Pages spare_;
  bool exhausted_ = false;
  std::size_t taken_bytes_ = 0;
  std::size_t peak_bytes_ = 0;
};

/// The temporary memory of a rank, kept from one phase to the next.
struct Workspace {
  Pool pool;
  std::vector<Scratch> scratch;  ///< One a worker.
  Scratch of_stage;              ///< Takes the place of the pool in a run without workers.

  void provide_scratch(std::size_t workers) {
    if (scratch.size() < workers) scratch.resize(workers);
  }
};

}  // namespace starinv
