#include "factor/solve.hpp"

#include <limits>

#include "base/fail.hpp"
#include "factor/substitution.hpp"

namespace starinv {
namespace {

constexpr Index batch_columns =
    32;  // Every rank holds three arrays of n rows and this many columns.
constexpr int most_refinements = 3;
constexpr double good_error = 1e-14;
constexpr double worst_error = 1e-8;

/// Solves the scaled system for one batch of right-hand sides. Rows are in the factor's numbering.
template <class T>
class RefinedSolve {
 public:
  RefinedSolve(const FactorState<T>& state, Index columns)
      : state_(state),
        input_(*state.input),
        n_(input_.pattern().n),
        columns_(columns),
        b_(large_vector<T>(Offset{n_} * columns)),
        x_(large_vector<T>(b_.size())) {}

  void run(const T* b, T* x) {
    const Index first = input_.pattern().first_column;
    const Index own = input_.pattern().columns();
    for (Index i = 0; i < own; ++i) {
      T* row = dense(b_)[state_.plan->row_positions()[first + i]];
      for (Index c = 0; c < columns_; ++c)
        row[c] = b[Offset{c} * own + i] * input_.scaling.rows[first + i];
    }
    state_.comm().reduce(Comm::Op::sum, std::span(b_));
    refine();
    for (Index i = 0; i < own; ++i) {
      const T* row = dense(x_)[state_.plan->column_positions()[first + i]];
      for (Index c = 0; c < columns_; ++c)
        x[Offset{c} * own + i] = row[c] * input_.scaling.columns()[first + i];
    }
  }

 private:
  Dense<T> dense(std::vector<T>& values) const { return {values.data(), n_, columns_}; }

  void refine() {
    std::vector<T> residual = large_copy<T>(b_);
    double error = std::numeric_limits<double>::infinity();
    for (int step = 0; step <= most_refinements && !(error <= good_error); ++step) {
      substitute(state_, dense(residual));
      std::transform(x_.begin(), x_.end(), residual.begin(), x_.begin(), std::plus());
      find_residual(residual);
      error = state_.comm().max(backward_error(residual));
    }
    if (!(error <= worst_error)) {
      fail(ErrorKind::numerical, "the solution failed its check: its backward error is {:.1e}",
           error);
    }
  }

  void find_residual(std::vector<T>& residual) {
    if (state_.comm().root()) {
      residual = b_;
    } else {
      std::fill(residual.begin(), residual.end(), T{});
    }
    for_each_scaled_entry(state_, [&](Index i, Index j, T value) {
      T* to = dense(residual)[i];
      const T* from = dense(x_)[j];
      for (Index c = 0; c < columns_; ++c) to[c] -= times(value, from[c]);
    });
    state_.comm().reduce(Comm::Op::sum, std::span(residual));
  }

  /// The largest |r| / (|x| + |b|) of a column, in the maximum norm; A's entries are at most
  /// near 1.
  double backward_error(std::span<const T> residual) const {
    std::vector<double> errors(columns_, 0);
    std::vector<double> sizes(columns_, std::numeric_limits<double>::min());
    for (std::size_t at = 0; at < residual.size();) {
      for (Index c = 0; c < columns_; ++c, ++at) {
        if (!is_finite(residual[at])) return std::numeric_limits<double>::infinity();
        errors[c] = std::max(errors[c], magnitude(residual[at]));
        sizes[c] = std::max(sizes[c], magnitude(x_[at]) + magnitude(b_[at]));
      }
    }
    std::transform(errors.begin(), errors.end(), sizes.begin(), errors.begin(), std::divides());
    return *std::max_element(errors.begin(), errors.end());
  }

  const FactorState<T>& state_;
  const Input<T>& input_;
  Index n_;
  Index columns_;
  std::vector<T> b_;
  std::vector<T> x_;
};

}  // namespace

template <class T>
std::vector<T> solve(const FactorState<T>& state, std::span<const T> b, Index right_hand_sides) {
  const Offset own = state.input->pattern().columns();
  if (right_hand_sides < 0 || static_cast<Offset>(b.size()) != own * right_hand_sides) {
    fail(ErrorKind::input, "{} right-hand sides of {} rows were announced, but {} values given",
         right_hand_sides, own, b.size());
  }
  if (state.comm().min(right_hand_sides) != state.comm().max(right_hand_sides)) {
    fail(ErrorKind::input, "the ranks disagree on the number of right-hand sides");
  }
  if (!std::all_of(b.begin(), b.end(), is_finite<T>))
    fail(ErrorKind::input, "a right-hand side holds NaN or infinity");
  std::vector<T> x = large_vector<T>(b.size());
  for (Index first = 0; first < right_hand_sides; first += batch_columns) {
    RefinedSolve<T>(state, std::min(batch_columns, right_hand_sides - first))
        .run(b.data() + first * own, x.data() + first * own);
  }
  return x;
}

template std::vector<double> solve(const FactorState<double>&, std::span<const double>, Index);
template std::vector<Complex> solve(const FactorState<Complex>&, std::span<const Complex>, Index);

}  // namespace starinv
