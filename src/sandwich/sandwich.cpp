#include "sandwich/sandwich.hpp"

#include "extract/extract.hpp"
#include "extract/verdict.hpp"
#include "factor/condition.hpp"
#include "factor/factorize.hpp"
#include "factor/load.hpp"
#include "runtime/starpu/task_runner.hpp"
#include "sandwich/check.hpp"
#include "sandwich/steps.hpp"
#include "solver/checked_inverse.hpp"
#include "solver/predict.hpp"
#include "solver/second_try.hpp"
#include "sparse/columns.hpp"

namespace starinv {
namespace {

/// One of A's scalings, on the lines of another matrix.
template <class T>
std::vector<double> on_lines_of(const Input<T>& other, const Input<T>& a,
                                std::span<const double> factors) {
  const Fetched<double> fetched = other.lines().fetch(a.own(factors), a.ranges);
  return {fetched.data(), fetched.data() + other.pattern().n};
}

/// Brings the largest scaled entry near 1, so that what is flushed to zero is negligible. Returns
/// the power of two by which it has divided.
template <class T>
double normalize_values(Input<T>& b, const Comm& comm) {
  double largest = 0;
  for_each_entry(b.pattern(), [&](Offset e, Index i, Index j) {
    largest =
        std::max(largest, magnitude(b.values[e]) * b.scaling.rows[i] * b.scaling.columns()[j]);
  });
  largest = comm.max(largest);
  constexpr double far = 0x1p100;
  if (largest == 0 || (largest > 1 / far && largest < far)) return 1;
  const double size = std::ldexp(1.0, std::clamp(std::ilogb(largest), -1022, 1022));
  for (T& value : b.values.span()) value /= size;
  return size;
}

/// The factor, Z and X.
constexpr int copies = 3;

}  // namespace

template <class T, class U>
std::shared_ptr<Input<U>> take_middle(const FactorState<T>& factor, const MatrixView<U>& b) {
  const ColumnRanges& ranges = factor.input->ranges;
  Matrix<U> moved;
  const bool moves = ranges_of(b.pattern, factor.comm()) != ranges;
  if (moves) moved = summed_into(b, ranges, factor.comm());
  return take_input(*factor.analysis, moves ? moved.view() : b, Factorizer::automatic);
}

template <class T>
Sandwicher<T>::Sandwicher(SharedFactor<T> factor, std::shared_ptr<InverseState<T>> inverse)
    : factor_(std::move(factor)), inverse_(std::move(inverse)) {
  require_predicted_memory(*factor_->analysis, scalars_of<T>, factor_->input->symmetry,
                           inverse_ ? copies - 2 : copies - 1);
  if (inverse_) return;
  inverse_ = std::make_shared<InverseState<T>>(
      std::move(checked_inverses<T>({factor_}, KeepFactor::yes, {.second_try = false})[0]));
}

template <class T>
void Sandwicher<T>::run(const Blocks<T>& x) const {
  AnalysisState& analysis = *x.analysis;
  std::array problems{factor_->problem(), inverse_->problem(), x.problem()};
  problems[2].of_factor = factor_->input->symmetry;
  const auto way = [&](auto submit, double flops) {
    const auto describe = [&](std::span<const TaskGraph> graphs) {
      submit(SandwichGraphs{graphs[0], graphs[1], graphs[2]}, x.plan->schedule);
    };
    run_tasks(analysis.machine, problems, describe,
              analysis.progress("sandwiching", 2 * x.input->sides() * flops));
  };
  way(submit_sandwich_up, x.plan->totals.factor_flops);
  way(submit_sandwich_down, x.plan->totals.invert_flops);
}

template <class T>
auto Sandwicher<T>::attempt(const MatrixView<T>& b, const PatternView& positions) const -> Attempt {
  FactorState<T> middle{{factor_->analysis, take_middle(*factor_, b), factor_->plan}};
  Input<T>& input = *middle.input;
  const Input<T>& a = *factor_->input;
  input.scaling = {on_lines_of(input, a, a.scaling.rows)};
  if (input.general()) input.scaling.distinct_columns = on_lines_of(input, a, a.scaling.columns());
  const double size = normalize_values(input, factor_->comm());
  load(middle);
  run(middle);
  // With one side, Z' has the scaling of A's columns on its right, as Z has on its left.
  if (!input.general()) input.scaling = {on_lines_of(input, a, a.scaling.columns())};
  const InverseState<T> x{std::move(middle)};
  std::vector<T> values =
      read_checked(x, *x.analysis->patterns.keep(positions, "the pattern of entries"));
  for (T& value : values) value *= size;
  return {std::move(values), sandwich_error(*inverse_, x)};
}

/// X loses about the fourth power of a multiplier, where Z loses its square. A small matrix can
/// afford to be as accurate as a dense method. In a large one, an error that its condition explains
/// would come back.
template <class T>
bool Sandwicher<T>::pivoting_could_help(double error) const {
  const Determinant& determinant = factor_->determinant;
  const double explained = least_error(factor_->statistics.condition_estimate);
  const double poor = factor_->input->n() <= few_rows ? 1e-13 : std::max(1e-10, explained);
  return !tried_again_ && !determinant.definite() && determinant.largest_multiplier > 0 &&
         !(error <= poor);
}

template <class T>
std::vector<T> Sandwicher<T>::entries(const MatrixView<T>& b, const PatternView& positions) {
  require_good_rows(*inverse_);
  Attempt best = attempt(b, positions);
  if (pivoting_could_help(best.error)) {
    factor_->analysis->say(Severity::detail, "trying the sandwich again with strict pivoting");
    if (auto factor = strict_factor(*inverse_, copies)) {
      Sandwicher strict(std::move(factor));
      if (Attempt second = strict.attempt(b, positions); second.error < best.error) {
        best = std::move(second);
        *this = std::move(strict);
      }
    }
    tried_again_ = true;
  }
  judge_sandwich(best.error, *factor_->analysis);
  return std::move(best.values);
}

STARINV_INSTANTIATE_MIXED(take_middle);
STARINV_INSTANTIATE_CLASS(Sandwicher);

}  // namespace starinv
