#include "base/interrupt.hpp"
#include "kernels/subtree.hpp"
#include "kernels/thin.hpp"
#include "kernels/upward_walk.hpp"

namespace starinv {
namespace {

template <class T, int Sides>
class SubtreeFactorization {
 public:
  const Layout& layout;
  const Subtree& subtree;
  BySide<T*> panels;
  Symmetry symmetry;
  std::span<const char> kept;
  Stability stability;
  Scratch& scratch;
  const Structure& tree = layout.structure();
  Op op = reflection(symmetry);
  UpwardWalk<T, Sides> walk{layout, subtree, panels, kept};

  void run(BySide<Dense<T>> contributions) const {
    const auto visit = [&](Index first, Index k, const Updates& own, const Parents& parents) {
      if (walk.is_kept(k)) return repeat_updates(first, k, parents);
      const auto thin = [&](auto width) { return eliminate_thin<width>(k, own, parents); };
      if (!with_thin_width<T>(tree.width(k), thin)) eliminate(k, own, parents);
    };
    walk.run(contributions, scratch, visit);
  }

 private:
  using Parents = typename UpwardWalk<T, Sides>::Parents;
  using Updates = typename UpwardWalk<T, Sides>::Updates;

  BySide<Pivot<T>> pivots_of(Index k, Index width) const {
    return pivots_in<Sides>(layout, panels, k, width);
  }

  void eliminate(Index k, const Updates& own, const Parents& parents) const {
    allow_interrupt();
    Scratch::Frame frame(scratch);
    const BySide<Pivot<T>> pivots = pivots_of(k, tree.width(k));
    const Stability judge = stability.from(tree.first[k]);
    const Index r = tree.height(k);
    factor_pivot(pivots, symmetry, judge, scratch);
    BySide<Packed<T>> scaled;
    for (int s = 0; s < Sides; ++s) {
      scaled[s] = take_packed<T>(frame, tree.width(k), r);
      factor_panel(pivots[1 - s], op, pivots[s].below(r), tree.rows(k), scaled[s], judge, scratch);
    }
    for (int s = 0; s < Sides; ++s)
      parents[s].subtract(pivots[s].below(r), scaled[Sides - 1 - s], own[s], scratch);
  }

  template <Index W>
  bool eliminate_thin(Index k, const Updates& own, const Parents& parents) const {
    Scratch::Frame frame(scratch);
    const Thin<T, W, Sides> thin{op == Op::adjoint};
    const BySide<Pivot<T>> pivots = pivots_of(k, W);
    const Index r = count(parents[0].places);
    BySide<Dense<T>> scaled;
    for (int s = 0; s < Sides; ++s) scaled[s] = take_dense<T>(frame, r, W);
    if (!thin.factor(pivots, r, {thin.rows_of(scaled[0].data), thin.rows_of(scaled[1].data)},
                     stability))
      return false;
    for (int s = 0; s < Sides; ++s)
      update_thin<W>(pivots[s].below(r), scaled[Sides - 1 - s], own[s], parents[s]);
    return true;
  }

  template <Index W>
  void update_thin(Dense<T> panel, Dense<T> scaled, Dense<T> own,
                   const ParentFront<T>& parent) const {
    const Thin<T, W, Sides> thin{op == Op::adjoint};
    const auto* l = thin.rows_of(panel.data);
    const auto* d = thin.rows_of(scaled.data);
    if (repays_product(W, panel.rows / 2)) {
      Scratch::Frame frame(scratch);
      parent.subtract(panel, packed_copy(scaled, op, frame), own, scratch);
    } else if (own.rows == 0) {
      parent.add([&](Index i, Index j) { return -thin.update(l[i], d[j]); });
    } else {
      parent.add([&](Index i, Index j) { return own[i][j] - thin.update(l[i], d[j]); });
    }
  }

  /// Of a kept branch only the rows that lie beyond it take any work, and most of its supernodes
  /// have none.
  void repeat_updates(Index first, Index root, const Parents& parents) const {
    const auto outer = tree.rows(root);
    for (Index k = first; k <= root; ++k) {
      const auto rows = tree.rows(k);
      if (rows.empty() || rows.back() < tree.first[root + 1]) continue;
      Scratch::Frame frame(scratch);
      const Index inside = position_of(rows, tree.first[root + 1]);
      const Index r = count(rows) - inside;
      const Index w = tree.width(k);
      const std::span<Index> places(frame.take<Index>(r), r);
      for (Index i = 0, at = 0; i < r; ++i) {
        at = skip_to(outer, at, rows[inside + i]);
        places[i] = parents[0].places[at];
      }
      const BySide<Pivot<T>> pivots = pivots_of(k, w);
      const auto tail = [&](int s) { return pivots[s].below(count(rows)).block(inside, 0, r, w); };
      const Dense<T> scaled = take_dense<T>(frame, r, w);
      for (int s = 0; s < Sides; ++s) {
        scale_panel(pivots[0], op, tail(1 - s), scaled);
        const ParentFront<T> parent = parents[s].at(places);
        const auto thin = [&](auto width) {
          update_thin<width>(tail(s), scaled, {}, parent);
          return true;
        };
        if (!with_thin_width<T>(w, thin))
          parent.subtract(tail(s), packed_copy(scaled, op, frame), {}, scratch);
      }
    }
  }
};

}  // namespace

template <class T>
void factor_subtree(const Layout& layout, SubtreeId s, BySide<T*> panels,
                    BySide<Dense<T>> contributions, Symmetry symmetry, std::span<const char> kept,
                    Stability stability, Scratch& scratch) {
  const Subtree& subtree = layout.subtree(s);
  if (symmetry == Symmetry::general) {
    SubtreeFactorization<T, 2>{layout, subtree, panels, symmetry, kept, stability, scratch}.run(
        contributions);
  } else {
    SubtreeFactorization<T, 1>{layout, subtree, panels, symmetry, kept, stability, scratch}.run(
        contributions);
  }
}

STARINV_INSTANTIATE(factor_subtree);

}  // namespace starinv
