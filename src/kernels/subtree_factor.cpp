// A supernode's update of the later ones goes straight into its parent's front. The parent's own
// update is on the stacks from the time its first child is done.
#include "base/interrupt.hpp"
#include "kernels/front_stacks.hpp"
#include "kernels/parent_front.hpp"
#include "kernels/subtree.hpp"
#include "kernels/thin.hpp"

namespace starinv {
namespace {

template <class T>
void clear_lower(Dense<T> a) {
  constexpr Index few = 16;  // One call then clears all of it sooner.
  if (a.rows <= few) return void(std::fill_n(a.data, a.rows * a.rows, T{}));
  for (Index i = 0; i < a.rows; ++i) std::fill_n(a[i], i + 1, T{});
}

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

  void run(BySide<Dense<T>> contributions) const {
    Scratch::Frame frame(scratch);
    FrontStacks<T> stacks(frame, Sides,
                          [&](FrontStacks<T>& dry) { walk(dry, [](Index, Index) {}); });
    for (int s = 0; s < Sides; ++s) clear_lower(contributions[s]);
    walk(stacks, [&](Index first, Index k) {
      const Index up = tree.parent[k];
      const auto places = layout.relative_rows(k);
      Parents parents;
      Updates own;
      for (int s = 0; s < Sides; ++s) {
        if (has_update(k)) own[s] = stacks.top(layout.depth(k), tree.height(k), s);
        if (up == subtree.parent) {
          parents[s] = {{nullptr, 0}, contributions[s], places, 0};
          continue;
        }
        const Dense<T> update = stacks.top(layout.depth(up), tree.height(up), s);
        const Index split = s == 0 ? position_of(places, tree.width(up)) : parents[0].split;
        parents[s] = {pivots_of(up, tree.width(up))[s], update, places, split};
        if (layout.is_first_child(k)) clear_lower(update);
      }
      if (is_kept(k)) return repeat_updates(first, k, parents);
      const auto thin = [&](auto width) { return eliminate_thin<width>(k, own, parents); };
      if (!with_thin_width<T>(tree.width(k), thin)) eliminate(k, own, parents);
    });
  }

 private:
  using Parents = std::array<ParentFront<T>, Sides>;
  /// What a supernode's children have added to its update. Empty for a leaf.
  using Updates = std::array<Dense<T>, Sides>;

  BySide<Pivot<T>> pivots_of(Index k, Index width) const {
    const Offset offset = layout.panel_offset(k);
    return {{{panels[0] + offset, width}, {panels[Sides - 1] + offset, width}}};
  }
  bool is_kept(Index k) const { return !kept.empty() && kept[k] != 0; }
  bool has_update(Index k) const { return !layout.is_leaf(k) && !is_kept(k); }

  /// Calls visit(first, k) with the updates of k and its parent on the stacks. A kept branch is one
  /// leaf, whose supernodes run from `first` to k.
  template <class Visit>
  void walk(FrontStacks<T>& stacks, Visit visit) const {
    for (Index k = subtree.first, first = k; k < subtree.end; ++k) {
      const Index up = tree.parent[k];
      if (up != subtree.parent && is_kept(up)) continue;
      if (up != subtree.parent && layout.is_first_child(k))
        stacks.push(layout.depth(up), tree.height(up));
      visit(first, k);
      first = k + 1;
      if (has_update(k)) stacks.pop(layout.depth(k), tree.height(k));
    }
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
      update(pivots[s].below(r), scaled[Sides - 1 - s], own[s], parents[s]);
  }

  void update(Dense<T> panel, Packed<T> scaled, Dense<T> own, const ParentFront<T>& parent) const {
    if (own.rows == 0) return parent.subtract(panel, scaled, scratch);
    multiply(-1, patch_of(panel, Op::none), scaled, 1, own, scratch, Triangle::lower);
    parent.add(own, scratch);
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
      update(panel, packed_copy(scaled, op, frame), own, parent);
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
          update(tail(s), packed_copy(scaled, op, frame), {}, parent);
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

template void factor_subtree(const Layout&, SubtreeId, BySide<double*>, BySide<Dense<double>>,
                             Symmetry, std::span<const char>, Stability, Scratch&);
template void factor_subtree(const Layout&, SubtreeId, BySide<Complex*>, BySide<Dense<Complex>>,
                             Symmetry, std::span<const char>, Stability, Scratch&);

}  // namespace starinv
