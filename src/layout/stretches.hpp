#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "base/scalar.hpp"

namespace starinv {

/// Consecutive columns of the whole factor, which a share has either all or not at all.
struct Stretch {
  Index first = 0;
  Index end = 0;
  int holder = -1;   ///< The other rank whose subtrees they are; -1 if the share has them.
  Index before = 0;  ///< The share's columns before them.

  bool has(Index column) const { return column >= first && column < end; }
  Index in_share(Index column) const { return column - first + before; }
};

/// Translates between the numbers of the factor's columns in the whole and in a share.
class Stretches {
 public:
  /// For the whole itself.
  Stretches() : all_{{.end = std::numeric_limits<Index>::max()}} {}

  /// `all` covers the whole, and names the holder of every subtree.
  Stretches(std::span<const Stretch> all, int rank) {
    Index before = 0;
    for (const Stretch& stretch : all) {
      const int holder = stretch.holder == rank ? -1 : stretch.holder;
      if (all_.empty() || all_.back().holder != holder)
        all_.push_back({stretch.first, 0, holder, before});
      all_.back().end = stretch.end;
      before += holder < 0 ? stretch.end - stretch.first : 0;
    }
  }

  const Stretch& of(Index column) const {
    return *std::ranges::upper_bound(all_, column, {}, &Stretch::end);
  }
  Index in_whole(Index in_share) const {
    const Stretch& stretch = *(std::ranges::upper_bound(all_, in_share, {}, &Stretch::before) - 1);
    return in_share - stretch.before + stretch.first;
  }

  /// Fastest when successive columns lie in one stretch.
  class Cursor {
   public:
    explicit Cursor(const Stretches& stretches) : stretches_(&stretches) {}

    const Stretch& of(Index column) {
      if (!last_.has(column)) last_ = stretches_->of(column);
      return last_;
    }
    /// -1 if the share lacks it.
    Index in_share(Index column) { return of(column).holder < 0 ? last_.in_share(column) : -1; }

   private:
    const Stretches* stretches_;
    Stretch last_;
  };

 private:
  std::vector<Stretch> all_;
};

}  // namespace starinv
