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

  Patch<T> patch(Op op) const {
    const Axis rows{0, count(places), front.stride, places.data()};
    const Axis columns{0, count(places), 1, places.data()};
    return op == Op::none ? Patch<T>{front.data, rows, columns}
                          : Patch<T>{front.data, columns, rows};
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

template <class T>
class SubtreeInversion {
 public:
  SubtreeInversion(const Layout& layout, const Subtree& subtree, std::array<T*, 2> panels,
                   Symmetry symmetry, Scratch& scratch)
      : layout_(layout),
        tree_(layout.structure()),
        subtree_(subtree),
        panels_(panels),
        symmetry_(symmetry),
        scratch_(scratch) {}

  void run(Dense<T> boundary) {
    Scratch::Frame frame(scratch_);
    FrontStacks<T> stacks(frame, [&](FrontStacks<T>& dry) { walk(dry, [](Index) {}); });
    walk(stacks, [&](Index k) {
      const Index up = tree_.parent[k];
      const Restriction<T> z{
          up == subtree_.parent ? boundary : stacks.top(layout_.depth(up), front_order(up)),
          layout_.relative_rows(k)};
      const Dense<T> front =
          layout_.is_leaf(k) ? Dense<T>{} : stacks.top(layout_.depth(k), front_order(k));
      const auto thin = [&](auto width) { return invert_thin<width>(k, z, front); };
      if (symmetry_ == Symmetry::general || !with_thin_width<T>(tree_.width(k), thin))
        invert(k, z, front);
      const Index w = tree_.width(k);
      if (front.rows > 0) z.copy_to(front.block(w, w, front.rows - w, front.rows - w), scratch_);
    });
  }

 private:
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
    const bool general = symmetry_ == Symmetry::general;
    const Op op = reflection(symmetry_);
    const Pivot<T> lower{panels_[0] + layout_.panel_offset(k), w};
    const Pivot<T> upper{panels_[general ? 1 : 0] + layout_.panel_offset(k), w};
    const Packed<T> normalized = take_packed<T>(frame, r, w);
    normalize(lower, lower.below(r), normalized, scratch_);
    multiply(-1, z.patch(Op::none), normalized, 0, lower.below(r), scratch_);
    if (general) {
      normalize(upper, upper.below(r), normalized, scratch_);
      multiply(-1, z.patch(Op::transpose), normalized, 0, upper.below(r), scratch_);
    }
    invert_pivot(lower, upper, symmetry_, scratch_);
    update_diagonal(normalized, lower.below(r), symmetry_, 1, lower.block(), scratch_);
    if (!general) symmetrize(lower.block(), op);
    if (front.rows == 0) return;
    copy(lower.block(), Op::none, front.block(0, 0, w, w));
    copy(lower.below(r), Op::none, front.block(w, 0, r, w));
    copy(upper.below(r), op, front.block(0, w, w, r));
  }

  template <Index W>
  bool invert_thin(Index k, const Restriction<T>& z, Dense<T> front) const {
    const Thin<T, W> thin{symmetry_ == Symmetry::hermitian};
    const Pivot<T> pivot{panels_[0] + layout_.panel_offset(k), W};
    if (!thin.is_plain(pivot)) return false;
    Scratch::Frame frame(scratch_);
    const Index r = count(z.places);
    const Packed<T> normalized = take_packed<T>(frame, r, W);
    auto* l = thin.rows_of(normalized.data);
    auto* below = thin.rows_of(pivot.below(r).data);
    thin.normalize(pivot, r, l);
    if (repays_product(W, r)) {
      multiply(-1, z.patch(Op::none), normalized, 0, pivot.below(r), scratch_);
    } else {
      thin.multiply(z.front, z.places, l, below);
    }
    thin.finish_diagonal(pivot, r, l);
    for (Index i = 0; i < front.rows; ++i) {
      const T* row = i < W ? pivot.block()[i] : below[i - W];
      for (Index j = 0; j < W; ++j) {
        front[j][i] = thin.reflect(row[j]);
        front[i][j] = row[j];
      }
    }
    return true;
  }

  const Layout& layout_;
  const Structure& tree_;
  const Subtree& subtree_;
  std::array<T*, 2> panels_;
  Symmetry symmetry_;
  Scratch& scratch_;
};

}  // namespace

template <class T>
void invert_subtree(const Layout& layout, SubtreeId s, std::array<T*, 2> panels,
                    std::span<const Source<T>> sources, Symmetry symmetry, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const auto rows = layout.boundary(s);
  const Submatrix<T> boundary{frame.take<T>(rows.size() * rows.size()), rows, rows};
  gather(sources, reflection(symmetry), boundary, scratch);
  SubtreeInversion<T>(layout, layout.subtree(s), panels, symmetry, scratch).run(boundary.dense());
}

template void invert_subtree(const Layout&, SubtreeId, std::array<double*, 2>,
                             std::span<const Source<double>>, Symmetry, Scratch&);
template void invert_subtree(const Layout&, SubtreeId, std::array<Complex*, 2>,
                             std::span<const Source<Complex>>, Symmetry, Scratch&);

}  // namespace starinv
