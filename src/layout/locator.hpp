#pragma once

#include "base/search.hpp"
#include "layout/layout.hpp"

namespace starinv {

struct Location {
  int rank = -1;  ///< -1 if the factor has no such entry.
  Offset offset = 0;
};

inline Location pivot_location(const Layout& layout, Index k, int side) {
  if (layout.in_top(k))
    return {layout.pivot_owner(k), layout.tile(layout.column(k).pivot).offset[side]};
  const Subtree& subtree = layout.subtree(layout.subtree_of(k));
  return {subtree.rank, subtree.offset[side] + layout.panel_offset(k)};
}

/// Finds entries in the ranks' storage. Fastest when successive calls stay in a supernode, and in a
/// row or go to the next.
class Locator {
 public:
  explicit Locator(const Layout& layout) : layout_(layout), structure_(layout.structure()) {}

  /// Entry (i,j) of a side, in elimination numbering: i ≥ j, or both in one supernode.
  Location find(Index i, Index j, int side) {
    if (j < first_ || j >= end_ || side != side_) enter(structure_.supernode_of[j], side);
    STARINV_ASSERT(i >= first_);
    if (i != row_) move_to(i);
    return {row_start_.rank, row_start_.offset + j - first_};
  }

  /// Entry (i,j) of a general matrix, on whichever side it is.
  Location find(Index i, Index j) { return on_side_0(i, j) ? find(i, j, 0) : find(j, i, 1); }
  bool on_side_0(Index i, Index j) const {
    return i >= j || structure_.supernode_of[i] == structure_.supernode_of[j];
  }

  // Of the last entry found.

  Index width() const { return end_ - first_; }
  /// Where its supernode's columns end.
  Index end() const { return end_; }
  /// How many rows, from its own on and at most `most`, follow one another both in the matrix and
  /// in storage.
  Index rows_in_run(Index most) const;

 private:
  void enter(Index k, int side) {
    supernode_ = k;
    side_ = side;
    first_ = structure_.first[k];
    end_ = structure_.first[k + 1];
    rows_ = structure_.rows(k);
    pivot_ = pivot_location(layout_, k, side);
    row_ = -1;
  }

  void move_to(Index row) {
    row_ = row;
    const Offset w = width();
    if (row < end_) {
      row_start_ = {pivot_.rank, pivot_.offset + (row - first_) * w};
      return;
    }
    if (++at_ >= count(rows_) || rows_[at_] != row) at_ = position_of(rows_, row);
    if (at_ == count(rows_) || rows_[at_] != row) {
      row_start_ = {};
    } else if (layout_.in_top(supernode_)) {
      row_start_ = in_tile();
    } else {
      row_start_ = {pivot_.rank, pivot_.offset + (w + pivot_extra_rows + at_) * w};
    }
  }

  Location in_tile() const;

  const Layout& layout_;
  const Structure& structure_;
  Index supernode_ = -1;
  int side_ = 0;
  Index first_ = 0;
  Index end_ = 0;
  std::span<const Index> rows_;
  Location pivot_;
  Index row_ = -1;
  Index at_ = 0;  ///< Of the last row found, among the rows of its supernode.
  Location row_start_;
};

/// Calls visit(rows, offset) for each stored run of rows below supernode k's pivot block.
template <class Visit>
void for_each_panel(const Layout& layout, Index k, int side, int rank, Visit visit) {
  if (layout.in_top(k)) {
    for (const TileId t : layout.column(k).below()) {
      if (layout.owner(t, side) == rank) visit(layout.rows(t), layout.tile(t).offset[side]);
    }
  } else if (const Location pivot = pivot_location(layout, k, side); pivot.rank == rank) {
    const Offset w = layout.structure().width(k);
    visit(layout.structure().rows(k), pivot.offset + (w + pivot_extra_rows) * w);
  }
}

}  // namespace starinv
