#include "base/interrupt.hpp"
#include "kernels/downward_walk.hpp"
#include "kernels/subtree.hpp"
#include "kernels/thin.hpp"

namespace starinv {
namespace {

template <class T, int Sides>
class SubtreeInversion {
 public:
  SubtreeInversion(const Layout& layout, const Subtree& subtree, BySide<T*> panels,
                   Symmetry symmetry, Scratch& scratch)
      : layout_(layout),
        tree_(layout.structure()),
        subtree_(subtree),
        panels_(panels),
        symmetry_(symmetry),
        scratch_(scratch) {}

  void run(Dense<T> boundary) {
    const auto visit = [&](Index k, const auto& restrictions, const auto& fronts) {
      const auto thin = [&](auto width) {
        return invert_thin<width>(k, restrictions[0], fronts[0]);
      };
      if (!with_thin_width<T>(tree_.width(k), thin)) invert(k, restrictions[0], fronts[0]);
    };
    walk_downward<T, 1>(layout_, subtree_, {boundary}, scratch_, visit);
  }

 private:
  BySide<Pivot<T>> pivots_of(Index k, Index width) const {
    return pivots_in<Sides>(layout_, panels_, k, width);
  }

  /// Also fills the first rows and columns of the front, unless that is empty.
  void invert(Index k, const Restriction<T>& z, Dense<T> front) const {
    allow_interrupt();
    Scratch::Frame frame(scratch_);
    const Index w = tree_.width(k);
    const Index r = tree_.height(k);
    const Op op = reflection(symmetry_);
    const BySide<Pivot<T>> pivots = pivots_of(k, w);
    const Pivot<T> lower = pivots[0];
    const Packed<T> normalized = take_packed<T>(frame, r, w);
    for (int s = 0; s < Sides; ++s) {
      normalize(pivots[s], pivots[s].below(r), normalized, scratch_);
      multiply(-1, z.patch(s), normalized, 0, pivots[s].below(r), scratch_);
    }
    invert_pivot(pivots, symmetry_, scratch_);
    update_diagonal(normalized, lower.below(r), symmetry_, 1, lower.block(), scratch_);
    if (Sides == 1) symmetrize(lower.block(), op);
    begin_front(pivots, op, front);
  }

  template <Index W>
  bool invert_thin(Index k, const Restriction<T>& z, Dense<T> front) const {
    const Thin<T, W, Sides> thin{symmetry_ == Symmetry::hermitian};
    const BySide<Pivot<T>> pivots = pivots_of(k, W);
    for (int s = 0; s < Sides; ++s) {
      if (!thin.is_plain(pivots[s])) return false;
    }
    Scratch::Frame frame(scratch_);
    const Index r = count(z.places);
    const Packed<T> normalized = take_packed<T>(frame, r, W);
    auto* l = thin.rows_of(normalized.data);
    const BySide<Dense<T>> below{pivots[0].below(r), pivots[1].below(r)};
    for (int s = 0; s < Sides; ++s) {
      thin.normalize(pivots[s], r, l);
      if (repays_product(W, r)) {
        multiply(-1, z.patch(s), normalized, 0, below[s], scratch_);
      } else {
        thin.multiply(z.front, z.places, s, l, thin.rows_of(below[s].data));
      }
    }
    thin.finish_diagonal(pivots, r, l);
    if (front.rows == 0) return true;
    for (Index i = 0; i < W; ++i) std::copy_n(pivots[0].block()[i], W, front[i]);
    for (Index i = 0; i < r; ++i) {
      for (Index j = 0; j < W; ++j) {
        front[W + i][j] = below[0][i][j];
        front[j][W + i] = thin.reflect(below[1][i][j]);
      }
    }
    return true;
  }

  const Layout& layout_;
  const Structure& tree_;
  const Subtree& subtree_;
  BySide<T*> panels_;
  Symmetry symmetry_;
  Scratch& scratch_;
};

}  // namespace

template <class T>
void invert_subtree(const Layout& layout, SubtreeId s, BySide<T*> panels,
                    std::span<const Source<T>> sources, Symmetry symmetry, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Dense<T> boundary = boundary_front(layout.boundary(s), sources, symmetry, frame, scratch);
  if (symmetry == Symmetry::general) {
    SubtreeInversion<T, 2>(layout, layout.subtree(s), panels, symmetry, scratch).run(boundary);
  } else {
    SubtreeInversion<T, 1>(layout, layout.subtree(s), panels, symmetry, scratch).run(boundary);
  }
}

STARINV_INSTANTIATE(invert_subtree);

}  // namespace starinv
