#include "base/interrupt.hpp"
#include "kernels/downward_walk.hpp"
#include "kernels/sandwich.hpp"
#include "kernels/upward_walk.hpp"

namespace starinv {
namespace {

/// Both panels are the same for a matrix of one side.
template <class T>
BySide<Pivot<T>> pivots_of(const Layout& layout, BySide<T*> panels, Index k) {
  return pivots_in<2>(layout, panels, k, layout.structure().width(k));
}

/// The update l op(h) + h op(l) is one product, of [l h] and [h l].
template <class T, int Sides>
void reduce_supernodes(const UpwardWalk<T, Sides>& walk, SandwichKind kind, BySide<T*> factor,
                       BySide<Dense<T>> contributions, Scratch& scratch) {
  walk.run(contributions, scratch, [&](Index k, const auto& own, const auto& parents) {
    allow_interrupt();
    Scratch::Frame frame(scratch);
    const Index w = walk.tree.width(k);
    const Index r = walk.tree.height(k);
    const BySide<Pivot<T>> f = pivots_of(walk.layout, factor, k);
    const BySide<Pivot<T>> x = pivots_of(walk.layout, walk.panels, k);
    BySide<PivotFactors<T>> results;
    for (int s = 0; s < Sides; ++s)
      results[s] = {take_dense<T>(frame, w, w), take_dense<T>(frame, w, w)};
    reduce_pivot<T>(kind, f, {x[0].block(), x[1].block()}, results, scratch);
    if (r == 0) return;
    BySide<Dense<T>> lhl;
    for (int s = 0; s < Sides; ++s) {
      lhl[s] = take_dense<T>(frame, r, 3 * w);
      reduce_panel(f[s], f[s].below(r), results[s], x[s].below(r), lhl[s].block(0, 0, r, w),
                   lhl[s].block(0, w, r, w), scratch);
      copy(lhl[s].block(0, 0, r, w), Op::none, lhl[s].block(0, 2 * w, r, w));
    }
    for (int s = 0; s < Sides; ++s) {
      const Packed<T> hl = packed_copy(lhl[Sides - 1 - s].block(0, w, r, 2 * w), kind.op(), frame);
      parents[s].subtract(lhl[s].block(0, 0, r, 2 * w), hl, own[s], scratch);
    }
  });
}

}  // namespace

template <class T>
void reduce_subtree(const Layout& layout, SubtreeId s, SandwichKind kind, BySide<T*> factor,
                    BySide<T*> panels, BySide<Dense<T>> contributions, Scratch& scratch) {
  if (kind.two_sided()) {
    reduce_supernodes<T, 2>({layout, layout.subtree(s), panels}, kind, factor, contributions,
                            scratch);
  } else {
    reduce_supernodes<T, 1>({layout, layout.subtree(s), panels}, kind, factor, contributions,
                            scratch);
  }
}

// X(C,K) = -X(C,C) L̂' - Z(C,C) M
template <class T>
void complete_subtree(const Layout& layout, SubtreeId s, SandwichKind kind, BySide<T*> factor,
                      OnSubtree<T> inverse, OnSubtree<T> sandwich, Scratch& scratch) {
  const auto visit = [&](Index k, const auto& restrictions, const auto& fronts) {
    allow_interrupt();
    Scratch::Frame frame(scratch);
    const auto& [z_below, x_below] = restrictions;
    const BySide<Pivot<T>> f = pivots_of(layout, factor, k);
    const BySide<Pivot<T>> z = pivots_of(layout, inverse.panels, k);
    const BySide<Pivot<T>> x = pivots_of(layout, sandwich.panels, k);
    const Index w = x[0].width;
    const Index r = layout.structure().height(k);
    const Packed<T> right = take_packed<T>(frame, r, w);
    const Packed<T> m = take_packed<T>(frame, r, w);
    for (int side = 0; side < kind.sides() && r > 0; ++side) {
      const Pivot<T> pivot = f[kind.right_side(side)];
      normalize(pivot, pivot.below(r), right, scratch);
      if (kind.conjugates()) conjugate_all(Dense<T>{right.data, r, w});
      pack(x[side].below(r), Op::none, m);
      multiply(-1, x_below.patch(side), right, 0, x[side].below(r), scratch);
      multiply(-1, z_below.patch(side), m, 1, x[side].below(r), scratch);
    }
    if (r > 0) {
      update_sandwich_diagonal<T>(kind, {right, x[0].below(r), m, z[kind.right_side(0)].below(r)},
                                  1, x[0].block(), scratch);
    }
    if (!kind.two_sided()) symmetrize(x[0].block(), kind.op());
    begin_front(z, reflection(kind.of_a), fronts[0]);
    begin_front(x, kind.op(), fronts[1]);
  };
  Scratch::Frame frame(scratch);
  const auto rows = layout.boundary(s);
  const std::array boundaries{boundary_front(rows, inverse.sources, kind.of_a, frame, scratch),
                              boundary_front(rows, sandwich.sources, kind.of_x, frame, scratch)};
  walk_downward<T, 2>(layout, layout.subtree(s), boundaries, scratch, visit);
}

STARINV_INSTANTIATE(reduce_subtree);
STARINV_INSTANTIATE(complete_subtree);

}  // namespace starinv
