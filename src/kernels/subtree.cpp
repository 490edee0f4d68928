#include "kernels/subtree.hpp"

namespace starinv {
namespace {

/// Fronts at even and odd depths. A front and its parent's are then each on top of a stack, and
/// neither is ever moved.
template <class T>
class FrontStacks {
 public:
  /// walk(stacks) pushes and pops as the real traversal will, to find the room that it needs.
  template <class Walk>
  FrontStacks(Scratch::Frame& frame, Walk walk) {
    walk(*this);
    for (const int i : {0, 1}) base_[i] = frame.take<T>(peak_[i]);
    used_ = {};
  }

  void push(Index depth, Index order) {
    Offset& used = used_[depth % 2];
    used += Offset{order} * order;
    peak_[depth % 2] = std::max(peak_[depth % 2], used);
  }
  void pop(Index depth, Index order) { used_[depth % 2] -= Offset{order} * order; }

  /// The front that lies `skipped` scalars below the top.
  Dense<T> top(Index depth, Index order, Offset skipped = 0) const {
    return {base_[depth % 2] + used_[depth % 2] - skipped - Offset{order} * order, order, order};
  }

 private:
  std::array<T*, 2> base_{};
  std::array<Offset, 2> used_{};
  std::array<Offset, 2> peak_{};
};

/// Adds the lower triangle's columns from `begin` to `end` into row_of(place[i])[place[j]].
template <class T, class RowOf>
void extend_add(Dense<T> update, std::span<const Index> place, Index begin, Index end, Index shift,
                RowOf row_of) {
  for (Index i = begin; i < update.rows; ++i) {
    const T* __restrict from = update[i];
    T* __restrict to = row_of(place[i] - shift);
    for (Index j = begin, stop = std::min(end, i + 1); j < stop; ++j)
      to[place[j] - shift] += from[j];
  }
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
    FrontStacks<T> stacks(frame, [&](FrontStacks<T>& dry) { walk(dry, [](Index, auto) {}); });
    for (Index i = 0; i < contribution.rows; ++i) std::fill_n(contribution[i], i + 1, T{});
    walk(stacks, [&](Index k, std::span<const Index> children) {
      eliminate(k, children, stacks);
      if (tree_.parent[k] != subtree_.parent) return;
      const Index r = tree_.height(k);
      extend_add(stacks.top(layout_.depth(k), r), layout_.relative_rows(k), 0, r, 0,
                 [&](Index i) { return contribution[i]; });
    });
  }

 private:
  /// Calls visit(k, children) with the update matrices of all of them on the stacks.
  template <class Visit>
  void walk(FrontStacks<T>& stacks, Visit visit) const {
    std::vector<Index> waiting;
    for (Index k = subtree_.first; k < subtree_.end; ++k) {
      auto children = waiting.end();
      while (children != waiting.begin() && tree_.parent[children[-1]] == k) --children;
      stacks.push(layout_.depth(k), tree_.height(k));
      visit(k, std::span<const Index>(children, waiting.end()));
      for (auto c = children; c != waiting.end(); ++c)
        stacks.pop(layout_.depth(*c), tree_.height(*c));
      waiting.erase(children, waiting.end());
      if (tree_.parent[k] == subtree_.parent) {
        stacks.pop(layout_.depth(k), tree_.height(k));
      } else {
        waiting.push_back(k);
      }
    }
  }

  /// Calls add(update, place, split); the columns before `split` fall in the parent's own columns.
  template <class Add>
  void for_each_update(std::span<const Index> children, Index width, const FrontStacks<T>& stacks,
                       Add add) const {
    Offset skipped = 0;
    for (auto child = children.rbegin(); child != children.rend(); ++child) {
      const auto place = layout_.relative_rows(*child);
      const auto split = std::lower_bound(place.begin(), place.end(), width) - place.begin();
      add(stacks.top(layout_.depth(*child), count(place), skipped), place,
          static_cast<Index>(split));
      skipped += Offset{count(place)} * count(place);
    }
  }

  void eliminate(Index k, std::span<const Index> children, const FrontStacks<T>& stacks) const {
    const Index w = tree_.width(k);
    const Index r = tree_.height(k);
    const Pivot<T> pivot{panels_ + layout_.panel_offset(k), w};
    const Dense<T> panel = pivot.below(r);
    for_each_update(children, w, stacks, [&](Dense<T> update, auto place, Index split) {
      extend_add(update, place, 0, split, 0,
                 [&](Index i) { return i < w ? pivot.block()[i] : panel[i - w]; });
    });

    Scratch::Frame frame(scratch_);
    const Stability stability{stability_.limits, stability_.verdicts + tree_.first[k]};
    const Dense<T> scaled = take_dense<T>(frame, r, w);
    const Dense<T> own = stacks.top(layout_.depth(k), r);
    factor_pivot(pivot, op_, stability, scratch_);
    factor_panel(pivot, op_, panel, scaled, stability);
    gemm_lower(-1, panel, Op::none, scaled, op_, 0, own);
    for_each_update(children, w, stacks, [&](Dense<T> update, auto place, Index split) {
      extend_add(update, place, split, update.rows, w, [&](Index i) { return own[i]; });
    });
  }

  const Layout& layout_;
  const Structure& tree_;
  const Subtree& subtree_;
  T* panels_;
  Op op_;
  Stability stability_;
  Scratch& scratch_;
};

/// target = front(place, place).
template <class T>
void restrict_front(Dense<T> front, std::span<const Index> place, Dense<T> target) {
  for (Index i = 0; i < target.rows; ++i) {
    const T* __restrict from = front[place[i]];
    T* __restrict to = target[i];
    for (Index j = 0; j < target.rows; ++j) to[j] = from[place[j]];
  }
}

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
      const Index parent = tree_.parent[k];
      const Dense<T> front = stacks.top(layout_.depth(k), front_order(k));
      const Index r = tree_.height(k);
      const Dense<T> z = front.block(front.rows - r, front.rows - r, r, r);
      restrict_front(parent == subtree_.parent
                         ? boundary
                         : stacks.top(layout_.depth(parent), front_order(parent)),
                     layout_.relative_rows(k), z);
      invert(k, z, front);
    });
  }

 private:
  bool is_leaf(Index k) const { return k == subtree_.first || tree_.parent[k - 1] != k; }

  /// Only children need Z on a supernode's own columns.
  Index front_order(Index k) const { return tree_.height(k) + (is_leaf(k) ? 0 : tree_.width(k)); }

  /// Calls visit(k), parents first, with the fronts of k and its parent on the stacks.
  template <class Visit>
  void walk(FrontStacks<T>& stacks, Visit visit) const {
    std::vector<Index> unvisited(subtree_.end - subtree_.first, 0);  // Children of each.
    for (Index k = subtree_.first; k < subtree_.end; ++k) {
      if (tree_.parent[k] != subtree_.parent) ++unvisited[tree_.parent[k] - subtree_.first];
    }
    for (Index k = subtree_.end - 1; k >= subtree_.first; --k) {
      stacks.push(layout_.depth(k), front_order(k));
      visit(k);
      if (is_leaf(k)) stacks.pop(layout_.depth(k), front_order(k));
      const Index parent = tree_.parent[k];
      if (parent != subtree_.parent && --unvisited[parent - subtree_.first] == 0) {
        stacks.pop(layout_.depth(parent), front_order(parent));
      }
    }
  }

  void invert(Index k, Dense<T> z, Dense<T> front) const {
    Scratch::Frame frame(scratch_);
    const Index w = tree_.width(k);
    const Index r = z.rows;
    const bool general = symmetry_ == Symmetry::general;
    const Op op = reflection(symmetry_);
    const Pivot<T> lower{panels_[0] + layout_.panel_offset(k), w};
    const Pivot<T> upper{panels_[general ? 1 : 0] + layout_.panel_offset(k), w};
    const Dense<T> normalized = take_dense<T>(frame, r, w);
    normalize(lower, lower.below(r), normalized, scratch_);
    gemm(-1, z, Op::none, normalized, Op::none, 0, lower.below(r));
    if (general) {
      normalize(upper, upper.below(r), normalized, scratch_);
      gemm(-1, z, Op::transpose, normalized, Op::none, 0, upper.below(r));
    }
    invert_pivot(lower, upper, symmetry_, scratch_);
    update_diagonal(normalized, lower.below(r), symmetry_, 1, lower.block());
    if (!general) symmetrize(lower.block(), op);
    if (is_leaf(k)) return;
    copy(lower.block(), Op::none, front.block(0, 0, w, w));
    copy(lower.below(r), Op::none, front.block(w, 0, r, w));
    copy(upper.below(r), op, front.block(0, w, w, r));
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
void factor_subtree(const Layout& layout, SubtreeId s, T* panels, Dense<T> contribution,
                    Op reflection, Stability stability, Scratch& scratch) {
  SubtreeFactorization<T>(layout, layout.subtree(s), panels, reflection, stability, scratch)
      .run(contribution);
}

template <class T>
void invert_subtree(const Layout& layout, SubtreeId s, std::array<T*, 2> panels,
                    std::span<const Source<T>> sources, Symmetry symmetry, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const auto rows = layout.boundary(s);
  const Submatrix<T> boundary{frame.take<T>(rows.size() * rows.size()), rows, rows};
  gather(sources, reflection(symmetry), boundary);
  SubtreeInversion<T>(layout, layout.subtree(s), panels, symmetry, scratch).run(boundary.dense());
}

template void factor_subtree(const Layout&, SubtreeId, double*, Dense<double>, Op, Stability,
                             Scratch&);
template void factor_subtree(const Layout&, SubtreeId, Complex*, Dense<Complex>, Op, Stability,
                             Scratch&);
template void invert_subtree(const Layout&, SubtreeId, std::array<double*, 2>,
                             std::span<const Source<double>>, Symmetry, Scratch&);
template void invert_subtree(const Layout&, SubtreeId, std::array<Complex*, 2>,
                             std::span<const Source<Complex>>, Symmetry, Scratch&);

}  // namespace starinv
