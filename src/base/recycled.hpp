// Arrays whose pages serve again. A refactorization takes the same sizes as the one before, and
// rewriting a page costs a small part of faulting in a fresh one.
//
// The pages of such arrays that have ended lie on one shelf for the whole process. A request that
// finds nothing near its size empties the shelf first, so the shelf adds nothing to the peak.
#pragma once

#include "base/memory.hpp"

namespace starinv {

void empty_shelf();
std::size_t shelved_bytes();

class RecycledPages {
 public:
  RecycledPages() = default;
  /// Their contents are undefined.
  explicit RecycledPages(std::size_t bytes);
  RecycledPages(RecycledPages&&) noexcept = default;
  RecycledPages& operator=(RecycledPages&& other) noexcept;
  ~RecycledPages();

  void* data() const { return pages_.data(); }
  std::size_t bytes() const { return pages_.bytes(); }
  const Pages& pages() const { return pages_; }
  void resize(std::size_t bytes) { pages_.resize(bytes); }

  /// For pages that have not been written since they were taken. Each thread touches a part.
  void clear(int threads) const;

 private:
  Pages pages_;
  bool fresh_ = true;
};

template <class T>
using RecycledArray = Array<T, RecycledPages>;

/// Empties the shelf when it ends, unless it was moved away.
class ShelfKeeper {
 public:
  ShelfKeeper() = default;
  ShelfKeeper(ShelfKeeper&& other) noexcept : keeps_(std::exchange(other.keeps_, false)) {}
  ShelfKeeper& operator=(ShelfKeeper&&) = delete;
  ~ShelfKeeper() {
    if (keeps_) empty_shelf();
  }

 private:
  bool keeps_ = true;
};

}  // namespace starinv
