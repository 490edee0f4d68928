#include "extract/verdict.hpp"

#include <limits>

#include "base/fail.hpp"
#include "extract/check.hpp"
#include "kernels/stability.hpp"

namespace starinv {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

// Rounding errors have either sign, so a matrix stays well below its bound, most of all a definite
// one.
double loss_to_condition(double condition, const Determinant& determinant) {
  return epsilon * condition / (determinant.definite() ? 8 : 2);
}

std::string ill_conditioned(double condition) {
  return fmt::format("the matrix is ill-conditioned, with a condition number of about {:.0e}",
                     condition);
}

/// The factor is that of a matrix within ε of A, times the pivots' growth, and the condition
/// carries that into the entries. The inversion's recurrences lose the square of a multiplier, of
/// which the row error and the probes show only a part.
template <class T>
double estimate_error(const InverseState<T>& state) {
  const double condition = state.factor_statistics.condition_estimate;
  if (condition == 0) return 0;
  constexpr double long_sums = 10;
  const double loss = loss_to_condition(condition, state.determinant);
  if (state.determinant.definite())
    return std::max(loss + epsilon * long_sums, state.check.row_error);
  const double multiplier = state.determinant.largest_multiplier;
  const double growth = std::max(1.0, std::sqrt(multiplier / PivotLimits{}.large));
  // A wide pivot block has long sums, and many large multipliers if it has any.
  const double terms = std::max(long_sums, state.plan->totals.widest / 6.0);
  return loss * growth + epsilon * terms * (5 + multiplier * multiplier) +
         2 * state.check.row_error + 3 * state.probe_error;
}

/// The matrix is blamed only if its condition, or the size of its inverse, explains the error.
template <class T>
std::string cause_of(const InverseState<T>& state, double error) {
  const double condition = state.factor_statistics.condition_estimate;
  constexpr double slack = 1e3;
  if (error <= slack * epsilon * condition) return ill_conditioned(condition);
  if (condition == 0 && (state.determinant.definite() || error <= slack * rounding_error(state)))
    return "the matrix is ill-conditioned";
  if (state.factor_statistics.factorizer == Factorizer::superlu)
    return "SuperLU_DIST's pivots have grown, and the matrix needs the pivoting of --factorizer "
           "auto";
  return "the pivots have grown, which a larger --block-size may prevent";
}

struct BadRow {
  double error = 0;
  Index row = -1;
};

/// The worst of all ranks'.
BadRow worst_of(BadRow own, const Comm& comm) {
  const double error = comm.max(own.error);
  return {error, comm.min(own.error == error ? own.row : std::numeric_limits<Index>::max())};
}

template <class T>
[[noreturn]] void fail_check(const InverseState<T>& state, BadRow bad) {
  fail(ErrorKind::numerical,
       "the result failed its check: row {} has an error of {:.1e}, above the --check-limit of "
       "{:g}; {}",
       bad.row + 1, bad.error, state.analysis->options().check_limit, cause_of(state, bad.error));
}

template <class T>
BadRow worst_row(const InverseState<T>& state) {
  BadRow worst;
  const Index first = state.input->ranges[state.comm().rank()];
  for (Index i = 0; i < count(state.row_errors); ++i) {
    if (state.row_errors[i] > worst.error) worst = {state.row_errors[i], first + i};
  }
  return worst_of(worst, state.comm());
}

template <class T>
void warn(const InverseState<T>& state) {
  const Check& check = state.check;
  const double limit = state.analysis->options().check_limit;
  std::string text;
  if (!state.all_rows_pass()) {
    const auto failed = state.comm().template sum<Offset>(
        std::ranges::count_if(state.row_errors, [&](double x) { return x > limit; }));
    text = fmt::format(
        "{} of the rows that were not asked for failed the check, row {} with an error of {:.1e}: "
        "{}",
        failed, worst_row(state).row + 1, check.row_error, cause_of(state, check.row_error));
  } else if (check.row_error > row_error_limit &&
             (check.error_estimate == 0 || state.determinant.definite())) {
    text = fmt::format("row {} has an error of {:.1e}: {}, and the result has lost digits",
                       worst_row(state).row + 1, check.row_error, cause_of(state, check.row_error));
  } else if (check.error_estimate > estimate_limit) {
    text = fmt::format("{}, and the result has lost digits", cause_of(state, check.error_estimate));
  } else {
    return;
  }
  if (check.error_estimate > 0)
    text += fmt::format(". Entries may be off by {:.0e} of their size", check.error_estimate);
  state.analysis->say(Severity::warning, text);
}

}  // namespace

template <class T>
void judge(InverseState<T>& state, std::span<const std::shared_ptr<KnownPattern>> asked) {
  state.check.error_estimate = estimate_error(state);
  if (asked.empty()) require_good_rows(state);
  for (const auto& known : asked) require_good_lines(state, *known);
  warn(state);
}

template <class T>
void judge_solves(const FactorState<T>& state) {
  const double condition = state.statistics.condition_estimate;
  const double loss = loss_to_condition(condition, state.determinant);
  if (loss <= estimate_limit) return;
  state.analysis->say(
      Severity::warning,
      fmt::format("{}, and the result has lost digits. It may be off by {:.0e} of its size",
                  ill_conditioned(condition), loss));
}

template <class T>
void require_good_lines(const InverseState<T>& state, const KnownPattern& positions) {
  if (state.all_rows_pass()) return;
  const Lines& lines = positions.lines();
  const Fetched<double> errors = lines.fetch<double>(state.row_errors.span(), state.input->ranges);
  BadRow worst;
  for_each_entry(positions.pattern(), [&](Offset, Index i, Index j) {
    for (const Index line : {i, j}) {
      if (errors[line] > worst.error) worst = {errors[line], lines.user(line)};
    }
  });
  worst = worst_of(worst, state.comm());
  if (worst.error > state.analysis->options().check_limit) fail_check(state, worst);
}

template <class T>
void require_good_rows(const InverseState<T>& state) {
  if (!state.all_rows_pass()) fail_check(state, worst_row(state));
}

STARINV_INSTANTIATE(judge);
STARINV_INSTANTIATE(judge_solves);
STARINV_INSTANTIATE(require_good_lines);
STARINV_INSTANTIATE(require_good_rows);

}  // namespace starinv
