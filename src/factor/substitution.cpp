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

/// On its way up, a unit vector touches only one subtree and its ancestors.
template <class T>
bool is_zero(Dense<T> x) {
  for (Index i = 0; i < x.rows; ++i) {
    if (std::any_of(x[i], x[i] + x.columns, [](T value) { return value != T{}; })) return false;
  }
  return true;
}

/// While it runs, a row of x that is still being summed is the sum over the ranks' copies.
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
      each(*level, [&](const Steps& steps, Index k, Dense<T> x) {
        if (is_zero(rows_of(k, x))) return;
        owns(k) ? steps.forward_pivot(state_.pivot(k, lower_side_), rows_of(k, x))
                : clear(rows_of(k, x));
      });
      sum_over_ranks(*level);
      each(*level, [&](const Steps& steps, Index k, Dense<T> x) {
        if (is_zero(rows_of(k, x))) return;
        for_each_own_panel(k, lower_side_, [&](Dense<T> panel, std::span<const Index> rows) {
          steps.forward_panel(panel, rows, rows_of(k, x), [&](Index i) { return x[i]; });
        });
        owns(k) ? steps.divide(state_.pivot(k), rows_of(k, x)) : clear(rows_of(k, x));
      });
    }
  }

  void backward() {
    for (const std::vector<Index>& level : levels_) {
      each(level, [&](const Steps& steps, Index k, Dense<T> x) {
        for_each_own_panel(k, upper_side_, [&](Dense<T> panel, std::span<const Index> rows) {
          steps.backward_panel(panel, rows, x, rows_of(k, x));
        });
      });
      sum_over_ranks(level);
      each(level, [&](const Steps& steps, Index k, Dense<T> x) {
        owns(k) ? steps.backward_pivot(state_.pivot(k, upper_side_), rows_of(k, x))
                : clear(rows_of(k, x));
      });
      sum_over_ranks(level);
    }
    backward_subtrees();
    keep_own_rows();
  }

 private:
  using Steps = Substitute<T>;

  bool owns(Index k) const { return layout_.pivot_owner(k) == rank_; }
  Dense<T> rows_of(Index k, Dense<T> x) const {
    return x.block(tree_.first[k], 0, tree_.width(k), x.columns);
  }
  Steps steps_of(int thread) const {
    return {reflection(state_.input->symmetry), state_.analysis->machine.workspace.scratch[thread]};
  }

  template <class Visit>
  void for_each_own_panel(Index k, int side, Visit visit) const {
    for_each_panel(layout_, k, side, rank_, [&](std::span<const Index> rows, Offset offset) {
      visit(Dense<T>{state_.storage.data() + offset, count(rows), tree_.width(k)}, rows);
    });
  }

  void keep_own_rows() const {
    for (Index k = 0; k < tree_.supernodes() && state_.comm().size() > 1; ++k) {
      if (!owns(k)) clear(rows_of(k, x_));
    }
  }

  /// In the top, threads take different right-hand sides.
  template <class Visit>
  void each(std::span<const Index> supernodes, Visit visit) const {
    allow_interrupt();
    const int threads = std::clamp(x_.columns / 8, 1, threads_);
    on_threads(threads, [&](int thread) {
      const Index begin = x_.columns * thread / threads;
      const Dense<T> x = x_.block(0, begin, x_.rows, x_.columns * (thread + 1) / threads - begin);
      const FlushedSubnormals flushed;
      for (const Index k : supernodes) visit(steps_of(thread), k, x);
    });
  }

  /// Calls visit(steps, place among the own subtrees), on threads.
  template <class Visit>
  void each_subtree(Visit visit) const {
    constexpr Offset worth_a_thread = 1 << 16;
    allow_interrupt();
    const Offset work = std::ssize(state_.storage) * x_.columns;
    std::atomic<Index> next = 0;
    on_threads(static_cast<int>(std::clamp<Offset>(work / worth_a_thread, 1, threads_)),
               [&](int thread) {
                 const FlushedSubnormals flushed;
                 for (Index at = next++; at < count(own_subtrees_); at = next++)
                   visit(steps_of(thread), at);
               });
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
      visit(Pivot<T>{data, tree_.width(k)}, rows_of(k, x_));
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
          steps.forward_panel(lower.below(tree_.height(k)), tree_.rows(k), own, row_of);
          steps.divide(lower, own);
        });
      }
    });
    for (Index at = 0; at < count(own_subtrees_); ++at) {
      const T* sum = sums[at].data();
      for (const Index i : layout_.boundary(own_subtrees_[at])) {
        for (Index c = 0; c < x_.columns; ++c) x_[i][c] += *sum++;
      }
    }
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

template void substitute(const FactorState<double>&, Dense<double>, Op);
template void substitute(const FactorState<Complex>&, Dense<Complex>, Op);
template void substitute_backward(const FactorState<double>&, Dense<double>, int);
template void substitute_backward(const FactorState<Complex>&, Dense<Complex>, int);

}  // namespace starinv
