#include "sandwich/sandwich.hpp"

#include "extract/check.hpp"
#include "extract/extract.hpp"
#include "factor/condition.hpp"
#include "factor/load.hpp"
#include "runtime/starpu/task_runner.hpp"
#include "sandwich/middle.hpp"
#include "sandwich/steps.hpp"
#include "solver/checked_inverse.hpp"
#include "solver/predict.hpp"
#include "solver/second_try.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// The factor, Z and X.
constexpr int copies = 3;

}  // namespace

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
  const Middle<T> scaled =
      scaled_middle(*factor_, b, b.symmetry == Symmetry::general ? Order::columns : Order::rows);
  FactorState<T> middle{{factor_->analysis, scaled.input, factor_->plan}};
  Input<T>& input = *middle.input;
  const Input<T>& a = *factor_->input;
  load(middle);
  run(middle);
  // With one side, Z' has the scaling of A's columns on its right, as Z has on its left.
  if (!input.general()) input.scaling = {on_lines_of(input, a, a.scaling.columns())};
  const InverseState<T> x{std::move(middle)};
  std::vector<T> values =
      read_checked(x, *x.analysis->patterns.keep(positions, "the pattern of entries"));
  for (T& value : values) value *= scaled.unit;
  const SandwichCheck check = check_sandwich(*inverse_, x);
  return {std::move(values), check.error, doubt_after(check, scaled.largest)};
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

/// X has the errors of Z, relative to the terms of B Z. The errors of a row's own terms largely
/// cancel in the check's sum. Unless A is definite, terms as large as Z B Z can cancel anywhere.
template <class T>
double Sandwicher<T>::doubt_after(const SandwichCheck& check, double size_of_b) const {
  constexpr double unseen = 50;
  const double of_z = std::max({inverse_->check.error_estimate, 10 * epsilon,
                                doubt_of(factor_->statistics, factor_->determinant)});
  const double condition = factor_->statistics.condition_estimate;
  const double of_terms = factor_->determinant.definite() || size_of_b == 0
                              ? 0
                              : epsilon * condition * condition * size_of_b / check.least_row;
  return std::max({unseen * check.error, of_z * std::max(1.0, check.cancellation), of_terms});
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
        factor_ = strict.factor_;
        strict.inverse_->factor = inverse_->factor;
        *inverse_ = std::move(*strict.inverse_);
      }
    }
    tried_again_ = true;
  }
  doubt = std::max(doubt, best.doubt);
  return std::move(best.values);
}

STARINV_INSTANTIATE_CLASS(Sandwicher);

}  // namespace starinv
