// A subtree from its roots down. A supernode reads Z(C,C) in place from its parent's front, which
// is Z on the parent's columns and rows. Only one that has children builds a front of its own.
#pragma once

#include "kernels/front_stacks.hpp"
#include "kernels/pairing.hpp"
#include "kernels/subtree.hpp"

namespace starinv {

/// Z(C,C), as the rows and columns `places` of a front.
template <class T>
struct Restriction {
  Dense<T> front;
  std::span<const Index> places;

  /// Transposed for side 1.
  Patch<T> patch(int side) const {
    const Axis rows{0, count(places), front.stride, places.data()};
    const Axis columns{0, count(places), 1, places.data()};
    return side == 0 ? Patch<T>{front.data, rows, columns} : Patch<T>{front.data, columns, rows};
  }

  void copy_to(Dense<T> target, Scratch& scratch) const {
    constexpr Index few = 12;
    if (target.rows <= few) {
      for (Index i = 0; i < target.rows; ++i) {
        for (Index j = 0; j < target.rows; ++j) target[i][j] = front[places[i]][places[j]];
      }
      return;
    }
    Scratch::Frame frame(scratch);
    const Pairing columns(places, frame);
    for (Index i = 0; i < target.rows; ++i)
      columns.for_each(target[i], front[places[i]], target.rows, [](T& to, T from) { to = from; });
  }
};

/// What stands for the front of a subtree's parent.
template <class T>
Dense<T> boundary_front(std::span<const Index> rows, std::span<const Source<T>> sources,
                        Symmetry symmetry, Scratch::Frame& frame, Scratch& scratch) {
  const Submatrix<T> boundary{frame.take<T>(rows.size() * rows.size()), rows, rows};
  gather(sources, reflection(symmetry), boundary, scratch);
  return boundary.dense();
}

/// Fills the first rows and columns of a front from a finished supernode, unless it is empty.
template <class T>
void begin_front(BySide<Pivot<T>> pivots, Op op, Dense<T> front) {
  if (front.rows == 0) return;
  const Index w = pivots[0].width;
  const Index r = front.rows - w;
  copy(pivots[0].block(), Op::none, front.block(0, 0, w, w));
  copy(pivots[0].below(r), Op::none, front.block(w, 0, r, w));
  copy(pivots[1].below(r), op, front.block(0, w, w, r));
}

/// Calls visit(k, restrictions, fronts), with one of each for every matrix. It must begin the
/// fronts.
template <class T, int Matrices, class Visit>
void walk_downward(const Layout& layout, const Subtree& subtree,
                   std::array<Dense<T>, Matrices> boundaries, Scratch& scratch, Visit visit) {
  const Structure& tree = layout.structure();
  const auto order = [&](Index k) { return tree.width(k) + tree.height(k); };
  const auto walk = [&](FrontStacks<T>& stacks, auto with_fronts) {
    for (Index k = subtree.end - 1; k >= subtree.first; --k) {
      if (!layout.is_leaf(k)) stacks.push(layout.depth(k), order(k));
      with_fronts(k);
      const Index up = tree.parent[k];
      if (up != subtree.parent && layout.is_first_child(k)) stacks.pop(layout.depth(up), order(up));
    }
  };
  Scratch::Frame frame(scratch);
  FrontStacks<T> stacks(frame, Matrices, [&](FrontStacks<T>& dry) { walk(dry, [](Index) {}); });
  walk(stacks, [&](Index k) {
    const Index up = tree.parent[k];
    std::array<Restriction<T>, Matrices> restrictions;
    std::array<Dense<T>, Matrices> fronts;
    for (int m = 0; m < Matrices; ++m) {
      restrictions[m] = {
          up == subtree.parent ? boundaries[m] : stacks.top(layout.depth(up), order(up), m),
          layout.relative_rows(k)};
      if (!layout.is_leaf(k)) fronts[m] = stacks.top(layout.depth(k), order(k), m);
    }
    visit(k, restrictions, fronts);
    const Index w = tree.width(k);
    const Index r = tree.height(k);
    for (int m = 0; m < Matrices && !layout.is_leaf(k); ++m)
      restrictions[m].copy_to(fronts[m].block(w, w, r, r), scratch);
  });
}

}  // namespace starinv
