#pragma once

#include <cstddef>
#include <vector>

#include "base/memory.hpp"

namespace starinv {

/// One thread's stack of temporary arrays. It keeps its pages, since fresh ones are costly.
class Scratch {
 public:
  /// Gives back, when it ends, all that was taken since it began.
  class Frame {
   public:
    explicit Frame(Scratch& scratch)
        : scratch_(scratch), chunk_(scratch.chunk_), used_(scratch.used_) {}
    Frame(const Frame&) = delete;
    Frame& operator=(const Frame&) = delete;
    ~Frame() {
      scratch_.chunk_ = chunk_;
      scratch_.used_ = used_;
    }

    /// Uninitialised.
    template <class T>
    T* take(std::size_t size) {
      // NOLINTNEXTLINE(bugprone-sizeof-expression): T may be a pointer.
      return static_cast<T*>(scratch_.take(size * sizeof(T)));
    }

   private:
    Scratch& scratch_;
    std::size_t chunk_;
    std::size_t used_;
  };

 private:
  void* take(std::size_t bytes) {
    bytes = (bytes + 63) / 64 * 64;
    if (chunk_ == chunks_.size() || used_ + bytes > chunks_[chunk_].bytes()) make_room(bytes);
    used_ += bytes;
    return static_cast<char*>(chunks_[chunk_].data()) + (used_ - bytes);
  }
  void make_room(std::size_t bytes);

  std::vector<Pages> chunks_;
  std::size_t chunk_ = 0;
  std::size_t used_ = 0;
};

}  // namespace starinv
