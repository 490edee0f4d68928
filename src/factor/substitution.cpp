#include "factor/substitution.hpp"

#include <atomic>
#include <limits>
#include <mutex>

#include "base/interrupt.hpp"
#include "kernels/subnormals.hpp"
#include "kernels/substitute.hpp"
#include "kernels/thin.hpp"
#include "layout/locator.hpp"

namespace starinv {
namespace {

/// While it runs, a row of x that is still being summed is the sum over the ranks' copies. The way
/// up passes over rows that are zero, since a unit vector touches only one subtree and its
/// ancestors.
template <class T>
class Substitution {
 public:
  /// `lower_side` serves as L, which for side 1 solves with the transpose.
  Substitution(const FactorState<T>& state, Dense<T> x, int lower_side)
      : state_(state),
        layout_(state.layout()),
        tree_(layout_.structure()),
        rank_(state.comm().rank()),
        threads_(state.analysis->threads()),
        x_(x),
        lower_side_(lower_side),
        upper_side_(state.input->sides() - 1 - lower_side) {
    for (const Index k : layout_.top()) {
      levels_.resize(std::max<std::size_t>(levels_.size(), layout_.depth(k) + 1));
      levels_[layout_.depth(k)].push_back(k);
    }
    for (const SubtreeId s : layout_.subtrees()) {
      if (layout_.subtree(s).rank == rank_) own_subtrees_.push_back(s);
    }
    state.analysis->machine.workspace.provide_scratch(threads_);
    keep_own_rows();
  }

  void forward() {
    forward_subtrees();
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
      sum_over_ranks(*level);
      each_pivot(*level, [&](const Steps& steps, Index k) {
        if (!is_zero(rows_of(k))) steps.forward_pivot(state_.pivot(k, lower_side_), rows_of(k));
      });
      sum_over_ranks(*level);
      forward_panels(*level);
      const FlushedSubnormals flushed;
      for (const Index k : *level)
        owns(k) ? steps_of(0).divide(state_.pivot(k), rows_of(k)) : clear(rows_of(k));
    }
  }

  void backward() {
    for (const std::vector<Index>& level : levels_) {
      backward_panels(level);
      sum_over_ranks(level);
      each_pivot(level, [&](const Steps& steps, Index k) {
        steps.backward_pivot(state_.pivot(k, upper_side_), rows_of(k));
      });
      sum_over_ranks(level);
    }
    backward_subtrees();
    keep_own_rows();
  }

 private:
  using Steps = Substitute<T>;

  /// A tile below a pivot, and where its product waits to be added to x.
  struct Panel {
    Index supernode;
    Dense<T> block;
    std::span<const Index> rows;
    Dense<T> term{};
  };

  bool owns(Index k) const { return layout_.pivot_owner(k) == rank_; }
  Dense<T> rows_of(Index k) const {
    return x_.block(tree_.first[k], 0, tree_.width(k), x_.columns);
  }
  Steps steps_of(int thread) const {
    return {reflection(state_.input->symmetry), state_.analysis->machine.workspace.scratch[thread]};
  }

  void keep_own_rows() const {
    for (Index k = 0; k < tree_.supernodes() && state_.comm().size() > 1; ++k) {
      if (!owns(k)) clear(rows_of(k));
    }
  }

  /// Calls visit(steps, item) for so many items, on as many threads as their entries repay.
  template <class Visit>
  void share_out(Index items, Offset entries, Visit visit) const {
    constexpr Offset worth_a_thread = 1 << 17;
    allow_interrupt();
    const Offset repaid = entries * std::max(1, x_.columns / 4) / worth_a_thread;
    std::atomic<Index> next = 0;
    on_threads(static_cast<int>(std::min<Offset>({repaid, items, threads_})), [&](int thread) {
      const FlushedSubnormals flushed;
      for (Index at = next++; at < items; at = next++) visit(steps_of(thread), at);
    });
  }

  /// Calls visit(steps, k) for the own pivots of a level, and clears the rows of the others.
  template <class Visit>
  void each_pivot(std::span<const Index> level, Visit visit) const {
    Offset entries = 0;
    for (const Index k : level) entries += owns(k) ? Offset{tree_.width(k)} * tree_.width(k) : 0;
    share_out(count(level), entries, [&](const Steps& steps, Index at) {
      owns(level[at]) ? visit(steps, level[at]) : clear(rows_of(level[at]));
    });
  }

  void list_panels(Index k, int side, std::vector<Panel>& panels) const {
    for_each_panel(layout_, k, side, rank_, [&](std::span<const Index> rows, Offset offset) {
      panels.push_back({k, {state_.storage.data() + offset, count(rows), tree_.width(k)}, rows});
    });
  }

  /// Each panel's term has the height that its block has in this direction. multiply(steps, panel)
  /// adds to it, on any thread, and add(panel) then takes the terms in a fixed order.
  template <class Multiply, class Add>
  void apply_panels(std::span<Panel> panels, Index Dense<T>::*height, Multiply multiply,
                    Add add) const {
    const Offset most_waiting = Offset{threads_} << 17;
    while (!panels.empty()) {
      Scratch::Frame frame(steps_of(0).scratch);
      Index taken = 0;
      Offset entries = 0;
      for (Offset waiting = 0; taken < count(panels) && waiting < most_waiting; ++taken) {
        Panel& panel = panels[taken];
        panel.term = take_dense<T>(frame, panel.block.*height, x_.columns);
        waiting += Offset{panel.term.rows} * x_.columns;
        entries += Offset{panel.block.rows} * panel.block.columns;
      }
      share_out(taken, entries, [&](const Steps& steps, Index at) {
        clear(panels[at].term);
        multiply(steps, panels[at]);
      });
      std::ranges::for_each(panels.first(taken), add);
      panels = panels.subspan(taken);
    }
  }

  void forward_panels(std::span<const Index> level) const {
    std::vector<Panel> panels;
    for (const Index k : level) {
      if (!is_zero(rows_of(k))) list_panels(k, lower_side_, panels);
    }
    const auto multiply = [&](const Steps& steps, const Panel& panel) {
      steps.forward_panel(panel.block, rows_of(panel.supernode),
                          [term = panel.term](Index i) { return term[i]; });
    };
    apply_panels(panels, &Dense<T>::rows, multiply,
                 [&](const Panel& panel) { add_rows(panel.term.data, panel.rows); });
  }

  void backward_panels(std::span<const Index> level) const {
    std::vector<Panel> panels;
    for (const Index k : level) list_panels(k, upper_side_, panels);
    const auto multiply = [&](const Steps& steps, const Panel& panel) {
      steps.backward_panel(panel.block, panel.rows, x_, panel.term);
    };
    apply_panels(panels, &Dense<T>::columns, multiply,
                 [&](const Panel& panel) { accumulate(panel.term, 1, rows_of(panel.supernode)); });
  }

  void add_rows(const T* terms, std::span<const Index> rows) const {
    for (const Index i : rows) {
      std::transform(x_[i], x_[i] + x_.columns, terms, x_[i], std::plus());
      terms += x_.columns;
    }
  }

  /// Calls visit(steps, place among the own subtrees), on threads.
  template <class Visit>
  void each_subtree(Visit visit) const {
    // An entry of a thin supernode takes about twice as long as one of a tile.
    share_out(count(own_subtrees_), 2 * std::ssize(state_.storage), visit);
  }

  /// Calls visit(pivot, x(K)). With one right-hand side, each thin width has a copy of `visit`
  /// whose loops are unrolled, since their ends would all be mispredicted.
  template <class Visit>
  void in_subtree(const Subtree& subtree, Index k, int side, Visit visit) const {
    T* data = &state_.storage[subtree.offset[side] + layout_.panel_offset(k)];
    const auto thin = [&](auto width) __attribute__((flatten)) {
      visit(Pivot<T>{data, width}, Dense<T>{x_.data + tree_.first[k], width, 1});
      return true;
    };
    if (x_.stride > 1 || !with_thin_width<T>(tree_.width(k), thin))
      visit(Pivot<T>{data, tree_.width(k)}, rows_of(k));
  }

  /// Each subtree sums the rows of its boundary apart, and those sums are added in a fixed order.
  void forward_subtrees() const {
    std::vector<std::vector<T>> sums(own_subtrees_.size());
    each_subtree([&](const Steps& steps, Index at) {
      const Subtree& subtree = layout_.subtree(own_subtrees_[at]);
      const auto boundary = layout_.boundary(own_subtrees_[at]);
      sums[at].resize(boundary.size() * x_.columns);
      const Index begin = tree_.first[subtree.first];
      const Index end = tree_.first[subtree.end];
      if (is_zero(x_.block(begin, 0, end - begin, x_.columns))) return;
      Scratch::Frame frame(steps.scratch);
      auto* places = frame.take<Index>(boundary.empty() ? 0 : boundary.back() + 1 - end);
      for (Index place = 0; place < count(boundary); ++place) places[boundary[place] - end] = place;
      const auto row_of = [x = x_, sum = sums[at].data(), places, end](Index i) {
        return i < end ? x[i] : sum + Offset{places[i - end]} * x.columns;
      };
      for (Index k = subtree.first; k < subtree.end; ++k) {
        in_subtree(subtree, k, lower_side_, [&](Pivot<T> lower, Dense<T> own) {
          steps.forward_pivot(lower, own);
          steps.forward_panel(
              lower.below(tree_.height(k)), own,
              [&, rows = tree_.rows(k).data()](Index i) { return row_of(rows[i]); });
          steps.divide(lower, own);
        });
      }
    });
    for (Index at = 0; at < count(own_subtrees_); ++at)
      add_rows(sums[at].data(), layout_.boundary(own_subtrees_[at]));
  }

  void backward_subtrees() const {
    each_subtree([&](const Steps& steps, Index at) {
      const Subtree& subtree = layout_.subtree(own_subtrees_[at]);
      constexpr Offset line = 64 / sizeof(T);
      constexpr Offset ahead = 48 * line;
      Offset fetched = subtree.size;
      for (Index k = subtree.end - 1; k >= subtree.first; --k) {
        // The processor does not foresee a walk that goes down in long steps, and up within each.
        const Offset start = layout_.panel_offset(k);
        for (fetched = std::min(fetched, start); fetched > std::max<Offset>(0, start - ahead);
             fetched -= line)
          __builtin_prefetch(&state_.storage[subtree.offset[upper_side_] + fetched]);
        in_subtree(subtree, k, upper_side_, [&](Pivot<T> upper, Dense<T> own) {
          steps.backward_panel(upper.below(tree_.height(k)), tree_.rows(k), x_, own);
          steps.backward_pivot(upper, own);
        });
      }
    });
  }

  void sum_over_ranks(std::span<const Index> supernodes) const {
    if (state_.comm().size() == 1) return;
    std::vector<T> packed;
    for (const Index k : supernodes)
      packed.insert(packed.end(), x_[tree_.first[k]], x_[tree_.first[k + 1]]);
    state_.comm().reduce(Comm::Op::sum, std::span(packed));
    const T* next = packed.data();
    for (const Index k : supernodes) {
      const Offset size = Offset{tree_.width(k)} * x_.columns;
      std::copy_n(next, size, x_[tree_.first[k]]);
      next += size;
    }
  }

  const FactorState<T>& state_;
  const Layout& layout_;
  const Structure& tree_;
  int rank_;
  int threads_;
  Dense<T> x_;
  int lower_side_;
  int upper_side_;
  std::vector<std::vector<Index>> levels_;  ///< The top, by depth.
  std::vector<SubtreeId> own_subtrees_;
};

}  // namespace

template <class T>
void substitute(const FactorState<T>& state, Dense<T> x, Op op) {
  // Aᴴ = conj(Aᵀ)
  const bool turned = op == Op::adjoint && !state.input->hermitian();
  // Each column is brought near 1, so that what is flushed to zero is negligible beside it.
  std::vector<double> scales(x.columns, std::numeric_limits<double>::min());
  const auto each_piece = [&](const std::function<void(Offset, Offset)>& body) {
    parallel_for(state.analysis->threads(), x.rows, rows_worth_a_thread(x.columns), body);
  };
  std::mutex mutex;
  each_piece([&](Offset begin, Offset end) {
    std::vector<double> largest(x.columns);
    for (auto i = static_cast<Index>(begin); i < end; ++i) keep_largest<T>(x[i], largest);
    const std::lock_guard lock(mutex);
    keep_largest<double>(largest.data(), scales);
  });
  state.comm().reduce(Comm::Op::max, std::span(scales));
  for (double& scale : scales) scale = std::ldexp(1.0, std::min(std::ilogb(scale), 1022));
  const auto apply = [&] {
    for (double& scale : scales) scale = 1 / scale;
    each_piece([x, turned, by = scales.data()](Offset begin, Offset end) {
      for (auto i = static_cast<Index>(begin); i < end; ++i) {
        for (Index c = 0; c < x.columns; ++c) x[i][c] = conjugate_if(turned, x[i][c]) * by[c];
      }
    });
  };
  apply();
  Substitution<T> substitution(state, x, turned ? state.input->sides() - 1 : 0);
  substitution.forward();
  substitution.backward();
  apply();
}

template <class T>
void substitute_backward(const FactorState<T>& state, Dense<T> x, int side) {
  Substitution<T>(state, x, state.input->sides() - 1 - side).backward();
}

STARINV_INSTANTIATE(substitute);
STARINV_INSTANTIATE(substitute_backward);

}  // namespace starinv
