#include "factor/substitution.hpp"

#include <limits>

#include "base/interrupt.hpp"
#include "kernels/subnormals.hpp"
#include "layout/locator.hpp"

namespace starinv {
namespace {

/// While it runs, a row of x that is still being summed is the sum over the ranks' copies.
template <class T>
class Substitution {
 public:
  Substitution(const FactorState<T>& state, Dense<T> x)
      : state_(state),
        layout_(state.layout()),
        tree_(layout_.structure()),
        rank_(state.comm().rank()),
        x_(x),
        op_(reflection(state.input->symmetry)),
        upper_side_(state.input->sides() - 1) {
    for (Index k = 0; k < tree_.supernodes(); ++k) {
      if (layout_.in_top(k)) {
        levels_.resize(std::max<std::size_t>(levels_.size(), layout_.depth(k) + 1));
        levels_[layout_.depth(k)].push_back(k);
      } else if (owns(k)) {
        own_subtrees_.push_back(k);
      }
    }
    state.analysis->machine.workspace.provide_scratch(state.analysis->threads());
  }

  void run() {
    keep_own_rows();
    each(own_subtrees_, &Substitution::forward_pivot, &Substitution::forward_panels,
         &Substitution::divide);
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
      sum_over_ranks(*level);
      each(*level, &Substitution::forward_pivot);
      sum_over_ranks(*level);
      each(*level, &Substitution::forward_panels, &Substitution::divide);
    }
    for (const std::vector<Index>& level : levels_) {
      each(level, &Substitution::backward_panels);
      sum_over_ranks(level);
      each(level, &Substitution::backward_pivot);
      sum_over_ranks(level);
    }
    std::reverse(own_subtrees_.begin(), own_subtrees_.end());
    each(own_subtrees_, &Substitution::backward_panels, &Substitution::backward_pivot);
    keep_own_rows();
    state_.comm().reduce(Comm::Op::sum, std::span(x_.data, Offset{x_.rows} * x_.columns));
  }

 private:
  bool owns(Index k) const { return layout_.pivot_owner(k) == rank_; }
  Dense<T> rows_of(Index k, Dense<T> x) const {
    return x.block(tree_.first[k], 0, tree_.width(k), x.columns);
  }

  void keep_own_rows() const {
    for (Index k = 0; k < tree_.supernodes(); ++k) {
      if (!owns(k)) clear(rows_of(k, x_));
    }
  }

  /// Applies the steps to each supernode in turn. Threads take different right-hand sides.
  template <class... Steps>
  void each(std::span<const Index> supernodes, Steps... steps) const {
    allow_interrupt();
    const int threads = std::clamp(x_.columns / 8, 1, state_.analysis->threads());
    on_threads(threads, [&](int thread) {
      const Index begin = x_.columns * thread / threads;
      const Dense<T> x = x_.block(0, begin, x_.rows, x_.columns * (thread + 1) / threads - begin);
      const FlushedSubnormals flushed;
      Scratch& scratch = state_.analysis->machine.workspace.scratch[thread];
      for (const Index k : supernodes) ((this->*steps)(k, x, scratch), ...);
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

  /// x(K) = L⁻¹ Pᵀ x(K)
  void forward_pivot(Index k, Dense<T> x, Scratch& scratch) const {
    const Dense<T> own = rows_of(k, x);
    if (!owns(k)) return clear(own);
    Scratch::Frame frame(scratch);
    const Dense<T> ordered = take_dense<T>(frame, own.rows, own.columns);
    const Pivot<T> lower = state_.pivot(k, 0);
    for (Index j = 0; j < own.rows; ++j) std::copy_n(own[lower.source(j)], own.columns, ordered[j]);
    gemm(1, lower.block(), Op::none, ordered, Op::none, 0, own, scratch);
  }

  /// x(C) -= L(C,K) x(K)
  void forward_panels(Index k, Dense<T> x, Scratch& scratch) const {
    for_each_panel(layout_, k, 0, rank_, [&](std::span<const Index> rows, Offset offset) {
      Scratch::Frame frame(scratch);
      const Dense<T> update = take_dense<T>(frame, count(rows), x.columns);
      gemm(-1, Dense<T>{state_.storage.data() + offset, count(rows), tree_.width(k)}, Op::none,
           rows_of(k, x), Op::none, 0, update, scratch);
      for (Index i = 0; i < update.rows; ++i) {
        std::transform(update[i], update[i] + x.columns, x[rows[i]], x[rows[i]], std::plus());
      }
    });
  }

  /// x(K) = D⁻¹ x(K)
  void divide(Index k, Dense<T> x, Scratch& scratch) const {
    const Dense<T> own = rows_of(k, x);
    if (!owns(k)) return clear(own);
    Scratch::Frame frame(scratch);
    const Dense<T> before = take_dense<T>(frame, own.rows, own.columns);
    copy(own, Op::none, before);
    apply_inverse_d(state_.pivot(k, 0), op_, before, own);
  }

  /// x(K) -= U(K,C) x(C)
  void backward_panels(Index k, Dense<T> x, Scratch& scratch) const {
    for_each_panel(layout_, k, upper_side_, rank_, [&](std::span<const Index> rows, Offset offset) {
      Scratch::Frame frame(scratch);
      const Dense<T> known = take_dense<T>(frame, count(rows), x.columns);
      for (Index i = 0; i < known.rows; ++i) std::copy_n(x[rows[i]], x.columns, known[i]);
      gemm(-1, Dense<T>{state_.storage.data() + offset, count(rows), tree_.width(k)}, op_, known,
           Op::none, 1, rows_of(k, x), scratch);
    });
  }

  /// x(K) = P U⁻¹ x(K)
  void backward_pivot(Index k, Dense<T> x, Scratch& scratch) const {
    const Dense<T> own = rows_of(k, x);
    if (!owns(k)) return clear(own);
    Scratch::Frame frame(scratch);
    const Dense<T> ordered = take_dense<T>(frame, own.rows, own.columns);
    const Pivot<T> upper = state_.pivot(k, upper_side_);
    gemm(1, upper.block(), op_, own, Op::none, 0, ordered, scratch);
    for (Index j = 0; j < own.rows; ++j) std::copy_n(ordered[j], own.columns, own[upper.source(j)]);
  }

  const FactorState<T>& state_;
  const Layout& layout_;
  const Structure& tree_;
  int rank_;
  Dense<T> x_;
  Op op_;
  int upper_side_;
  std::vector<std::vector<Index>> levels_;  ///< The top, by depth.
  std::vector<Index> own_subtrees_;         ///< Their supernodes.
};

}  // namespace

template <class T>
void substitute(const FactorState<T>& state, Dense<T> x) {
  // Each column is brought near 1, so that what is flushed to zero is negligible beside it.
  std::vector<double> scales(x.columns, std::numeric_limits<double>::min());
  for (Index i = 0; i < x.rows; ++i) {
    for (Index c = 0; c < x.columns; ++c) scales[c] = std::max(scales[c], magnitude(x[i][c]));
  }
  for (double& scale : scales) scale = std::ldexp(1.0, std::min(std::ilogb(scale), 1022));
  const auto apply = [&] {
    for (double& scale : scales) scale = 1 / scale;
    for (Index i = 0; i < x.rows; ++i) {
      for (Index c = 0; c < x.columns; ++c) x[i][c] *= scales[c];
    }
  };
  apply();
  Substitution<T>(state, x).run();
  apply();
}

template void substitute(const FactorState<double>&, Dense<double>);
template void substitute(const FactorState<Complex>&, Dense<Complex>);

}  // namespace starinv
