#pragma once

#include "kernels/substitute.hpp"
#include "kernels/thin.hpp"
#include "layout/layout.hpp"

namespace starinv {

/// The two sweeps of a solve through one side of a subtree. x has all rows of the rank.
template <class T>
struct SubtreeSolve {
  const Layout& layout;
  SubtreeId s;
  T* factor;
  int side;
  Dense<T> x;
  Substitute<T> steps;
  const Structure& tree = layout.structure();
  const Subtree& subtree = layout.subtree(s);

  /// With L and D. What it takes from the rows of its boundary goes to `term` instead.
  void forward(T* term) const {
    const auto boundary = layout.boundary(s);
    const Index begin = tree.first[subtree.first];
    const Index end = tree.first[subtree.end];
    if (is_zero(x.block(begin, 0, end - begin, x.columns))) return;
    Scratch::Frame frame(steps.scratch);
    auto* places = frame.take<Index>(boundary.empty() ? 0 : boundary.back() + 1 - end);
    for (Index place = 0; place < count(boundary); ++place) places[boundary[place] - end] = place;
    const auto row_of = [x = x, term, places, end](Index i) {
      return i < end ? x[i] : term + Offset{places[i - end]} * x.columns;
    };
    for (Index k = subtree.first; k < subtree.end; ++k) {
      at_supernode(k, [&](Pivot<T> lower, Dense<T> own) {
        steps.forward_pivot(lower, own);
        steps.forward_panel(lower.below(tree.height(k)), own,
                            [&, rows = tree.rows(k).data()](Index i) { return row_of(rows[i]); });
        steps.divide(lower, own);
      });
    }
  }

  void backward() const {
    constexpr Offset line = 64 / sizeof(T);
    constexpr Offset ahead = 48 * line;
    Offset fetched = subtree.size;
    for (Index k = subtree.end - 1; k >= subtree.first; --k) {
      // The processor does not foresee a walk that goes down in long steps, and up within each.
      const Offset start = layout.panel_offset(k);
      for (fetched = std::min(fetched, start); fetched > std::max<Offset>(0, start - ahead);
           fetched -= line)
        __builtin_prefetch(factor + subtree.offset[side] + fetched);
      at_supernode(k, [&](Pivot<T> upper, Dense<T> own) {
        steps.backward_panel(upper.below(tree.height(k)), tree.rows(k), x, own);
        steps.backward_pivot(upper, own);
      });
    }
  }

  /// Calls visit(pivot, x(K)). With one right-hand side, each thin width has a copy of `visit`
  /// whose loops are unrolled, since their ends would all be mispredicted.
  template <class Visit>
  void at_supernode(Index k, Visit visit) const {
    T* data = factor + subtree.offset[side] + layout.panel_offset(k);
    const auto thin = [&](auto width) __attribute__((flatten, always_inline)) {
      visit(Pivot<T>{data, width}, Dense<T>{x.data + tree.first[k], width, 1});
      return true;
    };
    if (x.stride > 1 || !with_thin_width<T>(tree.width(k), thin))
      visit(Pivot<T>{data, tree.width(k)}, x.block(tree.first[k], 0, tree.width(k), x.columns));
  }
};

}  // namespace starinv
