// A supernode's update of the later ones goes straight into its parent: into the parent's own
// columns, which are stored, and into the parent's update, which is on the stacks from the time its
// first child is done. Only lower triangles count.
#include "base/interrupt.hpp"
#include "base/search.hpp"
#include "kernels/front_stacks.hpp"
#include "kernels/pairing.hpp"
#include "kernels/subtree.hpp"
#include "kernels/thin.hpp"

namespace starinv {
namespace {

/// Where a supernode's update goes.
template <class T>
struct Parent {
  Pivot<T> pivot;  ///< Of width 0 for the boundary.
  Dense<T> update;
  std::span<const Index> places;  ///< Of the supernode's rows, among the parent's columns and rows.
  Index split;                    ///< Those before it are the parent's columns.

  T* stored_row(Index i) const {
    return pivot.block()[places[i] + (i < split ? 0 : pivot_extra_rows)];
  }
  /// From `split` on. Place p of the row is its column p - pivot.width.
  T* update_row(Index i) const { return update[places[i] - pivot.width]; }

  /// Adds entry(i,j) for j ≤ i.
  template <class Entry>
  void add(Entry entry) const {
    for (Index i = 0; i < count(places); ++i) {
      if (split > 0) {
        T* row = stored_row(i);
        for (Index j = 0; j < std::min(split, i + 1); ++j) row[places[j]] += entry(i, j);
      }
      if (i < split) continue;
      T* row = update_row(i);
      for (Index j = split; j <= i; ++j) row[places[j] - pivot.width] += entry(i, j);
    }
  }

  void add(Dense<T> own, Scratch& scratch) const {
    Scratch::Frame frame(scratch);
    const Index rest = own.rows - split;
    auto* beyond = frame.take<Index>(rest);
    for (Index j = 0; j < rest; ++j) beyond[j] = places[split + j] - pivot.width;
    const Pairing stored(places.first(split), frame);
    const Pairing updated({beyond, static_cast<std::size_t>(rest)}, frame);
    const auto plus = [](T from, T& to) { to += from; };
    for (Index i = 0; i < own.rows; ++i) {
      if (split > 0) stored.for_each(own[i], stored_row(i), std::min(split, i + 1), plus);
      if (i >= split) updated.for_each(own[i] + split, update_row(i), i + 1 - split, plus);
    }
  }

  /// Subtracts panel times scaled, from registers.
  void subtract(Dense<T> panel, Packed<T> scaled, Scratch& scratch) const {
    Scratch::Frame frame(scratch);
    const Index r = panel.rows;
    std::array<Band<T>, 2> bands;
    std::size_t found = 0;
    if (split > 0) {
      T** rows = frame.take<T*>(r);
      for (Index i = 0; i < r; ++i) rows[i] = stored_row(i);
      bands[found++] = {{0, split, 1, places.data()}, rows, 0, Triangle::lower};
    }
    if (split < r) {
      T** rows = frame.take<T*>(r);
      for (Index i = split; i < r; ++i) rows[i] = update_row(i);
      const Axis columns{split, r - split, 1, places.data() + split, -pivot.width};
      bands[found++] = {columns, rows, split, Triangle::lower};
    }
    const Patch<T> patch = patch_of(panel, Op::none);
    multiply<T>({r, -1, {&patch, 1}, scaled, 1, {bands.data(), found}}, scratch);
  }
};

template <class T>
void clear_lower(Dense<T> a) {
  constexpr Index few = 16;  // One call then clears all of it sooner.
  if (a.rows <= few) return void(std::fill_n(a.data, a.rows * a.rows, T{}));
  for (Index i = 0; i < a.rows; ++i) std::fill_n(a[i], i + 1, T{});
}

template <class T>
class SubtreeFactorization {
 public:
  SubtreeFactorization(const Layout& layout, const Subtree& subtree, T* panels, Op op,
                       Stability stability, Scratch& scratch)
      : layout_(layout),
        tree_(layout.structure()),
        subtree_(subtree),
        panels_(panels),
        op_(op),
        stability_(stability),
        scratch_(scratch) {}

  void run(Dense<T> contribution) {
    Scratch::Frame frame(scratch_);
    FrontStacks<T> stacks(frame, [&](FrontStacks<T>& dry) { walk(dry, [](Index) {}); });
    clear_lower(contribution);
    walk(stacks, [&](Index k) {
      const Index up = tree_.parent[k];
      Parent<T> parent{{nullptr, 0}, contribution, layout_.relative_rows(k), 0};
      if (up != subtree_.parent) {
        parent.pivot = pivot_of(up);
        parent.update = stacks.top(layout_.depth(up), tree_.height(up));
        parent.split = position_of(parent.places, parent.pivot.width);
        if (layout_.is_first_child(k)) clear_lower(parent.update);
      }
      const Dense<T> own =
          layout_.is_leaf(k) ? Dense<T>{} : stacks.top(layout_.depth(k), tree_.height(k));
      const auto thin = [&](auto width) { return eliminate_thin<width>(k, own, parent); };
      if (!with_thin_width<T>(tree_.width(k), thin)) eliminate(k, own, parent);
    });
  }

 private:
  Pivot<T> pivot_of(Index k) const { return {panels_ + layout_.panel_offset(k), tree_.width(k)}; }

  /// Calls visit(k) with its parent's update on the stacks, and its own unless it is a leaf.
  template <class Visit>
  void walk(FrontStacks<T>& stacks, Visit visit) const {
    for (Index k = subtree_.first; k < subtree_.end; ++k) {
      const Index up = tree_.parent[k];
      if (up != subtree_.parent && layout_.is_first_child(k))
        stacks.push(layout_.depth(up), tree_.height(up));
      visit(k);
      if (!layout_.is_leaf(k)) stacks.pop(layout_.depth(k), tree_.height(k));
    }
  }

  /// `own` holds what the children have added to the update, and is empty for a leaf.
  void eliminate(Index k, Dense<T> own, const Parent<T>& parent) const {
    allow_interrupt();
    Scratch::Frame frame(scratch_);
    const Pivot<T> pivot = pivot_of(k);
    const Dense<T> panel = pivot.below(tree_.height(k));
    const Stability stability{stability_.limits, stability_.verdicts + tree_.first[k]};
    const Packed<T> scaled = take_packed<T>(frame, pivot.width, panel.rows);
    factor_pivot(pivot, op_, stability, scratch_);
    factor_panel(pivot, op_, panel, scaled, stability, scratch_);
    update(panel, scaled, own, parent);
  }

  void update(Dense<T> panel, Packed<T> scaled, Dense<T> own, const Parent<T>& parent) const {
    if (own.rows == 0) return parent.subtract(panel, scaled, scratch_);
    multiply(-1, patch_of(panel, Op::none), scaled, 1, own, scratch_, Triangle::lower);
    parent.add(own, scratch_);
  }

  template <Index W>
  bool eliminate_thin(Index k, Dense<T> own, const Parent<T>& parent) const {
    Scratch::Frame frame(scratch_);
    const Thin<T, W> thin{op_ == Op::adjoint};
    const Pivot<T> pivot{panels_ + layout_.panel_offset(k), W};
    const Dense<T> panel = pivot.below(count(parent.places));
    const Dense<T> scaled = take_dense<T>(frame, panel.rows, W);
    const auto* l = thin.rows_of(panel.data);
    auto* d = thin.rows_of(scaled.data);
    if (!thin.factor(pivot, panel.rows, d, stability_.limits)) return false;
    if (repays_product(W, panel.rows / 2)) {
      update(panel, packed_copy(scaled, op_, frame), own, parent);
    } else if (own.rows == 0) {
      parent.add([&](Index i, Index j) { return -thin.update(l[i], d[j]); });
    } else {
      parent.add([&](Index i, Index j) { return own[i][j] - thin.update(l[i], d[j]); });
    }
    return true;
  }

  const Layout& layout_;
  const Structure& tree_;
  const Subtree& subtree_;
  T* panels_;
  Op op_;
  Stability stability_;
  Scratch& scratch_;
};

}  // namespace

template <class T>
void factor_subtree(const Layout& layout, SubtreeId s, T* panels, Dense<T> contribution,
                    Op reflection, Stability stability, Scratch& scratch) {
  SubtreeFactorization<T>(layout, layout.subtree(s), panels, reflection, stability, scratch)
      .run(contribution);
}

template void factor_subtree(const Layout&, SubtreeId, double*, Dense<double>, Op, Stability,
                             Scratch&);
template void factor_subtree(const Layout&, SubtreeId, Complex*, Dense<Complex>, Op, Stability,
                             Scratch&);

}  // namespace starinv
