// A supernode reads Z(C,C) in place from its parent's front, which is Z on the parent's columns and
// rows. Only one that has children builds a front of its own.
#include "base/interrupt.hpp"
#include "kernels/front_stacks.hpp"
#include "kernels/pairing.hpp"
#include "kernels/subtree.hpp"
#include "kernels/thin.hpp"

namespace starinv {
namespace {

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
    Scratch::Frame frame(scratch_);
    FrontStacks<T> stacks(frame, 1, [&](FrontStacks<T>& dry) { walk(dry, [](Index) {}); });
    walk(stacks, [&](Index k) {
      const Index up = tree_.parent[k];
      const Restriction<T> z{
          up == subtree_.parent ? boundary : stacks.top(layout_.depth(up), front_order(up)),
          layout_.relative_rows(k)};
      const Dense<T> front =
          layout_.is_leaf(k) ? Dense<T>{} : stacks.top(layout_.depth(k), front_order(k));
      const auto thin = [&](auto width) { return invert_thin<width>(k, z, front); };
      if (!with_thin_width<T>(tree_.width(k), thin)) invert(k, z, front);
      const Index w = tree_.width(k);
      if (front.rows > 0) z.copy_to(front.block(w, w, front.rows - w, front.rows - w), scratch_);
    });
  }

 private:
  BySide<Pivot<T>> pivots_of(Index k, Index width) const {
    const Offset offset = layout_.panel_offset(k);
    return {{{panels_[0] + offset, width}, {panels_[Sides - 1] + offset, width}}};
  }
  Index front_order(Index k) const { return tree_.width(k) + tree_.height(k); }

  /// Calls visit(k), parents first, with the fronts of k and its parent on the stacks.
  template <class Visit>
  void walk(FrontStacks<T>& stacks, Visit visit) const {
    for (Index k = subtree_.end - 1; k >= subtree_.first; --k) {
      if (!layout_.is_leaf(k)) stacks.push(layout_.depth(k), front_order(k));
      visit(k);
      const Index up = tree_.parent[k];
      if (up != subtree_.parent && layout_.is_first_child(k))
        stacks.pop(layout_.depth(up), front_order(up));
    }
  }

  /// Also fills the first rows and columns of the front, unless that is empty.
  void invert(Index k, const Restriction<T>& z, Dense<T> front) const {
    allow_interrupt();
    Scratch::Frame frame(scratch_);
    const Index w = tree_.width(k);
    const Index r = tree_.height(k);
    const Op op = reflection(symmetry_);
    const BySide<Pivot<T>> pivots = pivots_of(k, w);
    const auto [lower, upper] = pivots;
    const Packed<T> normalized = take_packed<T>(frame, r, w);
    for (int s = 0; s < Sides; ++s) {
      normalize(pivots[s], pivots[s].below(r), normalized, scratch_);
      multiply(-1, z.patch(s), normalized, 0, pivots[s].below(r), scratch_);
    }
    invert_pivot(pivots, symmetry_, scratch_);
    update_diagonal(normalized, lower.below(r), symmetry_, 1, lower.block(), scratch_);
    if (Sides == 1) symmetrize(lower.block(), op);
    if (front.rows == 0) return;
    copy(lower.block(), Op::none, front.block(0, 0, w, w));
    copy(lower.below(r), Op::none, front.block(w, 0, r, w));
    copy(upper.below(r), op, front.block(0, w, w, r));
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
  const auto rows = layout.boundary(s);
  const Submatrix<T> boundary{frame.take<T>(rows.size() * rows.size()), rows, rows};
  gather(sources, reflection(symmetry), boundary, scratch);
  if (symmetry == Symmetry::general) {
    SubtreeInversion<T, 2>(layout, layout.subtree(s), panels, symmetry, scratch)
        .run(boundary.dense());
  } else {
    SubtreeInversion<T, 1>(layout, layout.subtree(s), panels, symmetry, scratch)
        .run(boundary.dense());
  }
}

template void invert_subtree(const Layout&, SubtreeId, BySide<double*>,
                             std::span<const Source<double>>, Symmetry, Scratch&);
template void invert_subtree(const Layout&, SubtreeId, BySide<Complex*>,
                             std::span<const Source<Complex>>, Symmetry, Scratch&);

}  // namespace starinv
