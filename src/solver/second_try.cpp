#include "solver/second_try.hpp"

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "extract/check.hpp"
#include "factor/condition.hpp"
#include "factor/factorize.hpp"
#include "factor/probes.hpp"
#include "invert/invert.hpp"
#include "solver/predict.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

constexpr double poor_row_error = 1e-8;
constexpr double poor_trace_error = 1e-11;
constexpr double poor_probe_error = 1e-13;
constexpr double tolerable_loss = 1e4;  // In units of ε.
constexpr double least_gain = 10;

template <class T>
bool pivoting_could_help(const InverseState<T>& inverse) {
  const Check& check = inverse.check;
  if (inverse.factor_statistics.factorizer == Factorizer::superlu || inverse.determinant.definite())
    return false;
  // The check sees only a part of what large multipliers cost, and LU is held to a dense inverse.
  const double condition = inverse.factor_statistics.condition_estimate;
  const double loss = std::pow(inverse.determinant.largest_multiplier, 2);
  if (inverse.input->general() && condition > 0 &&
      loss > std::max(tolerable_loss, least_gain * least_gain * condition))
    return true;
  if (inverse.input->general() && inverse.input->n() <= few_rows &&
      inverse.probe_error > std::max(poor_probe_error, least_error(condition)))
    return true;
  const double unavoidable = least_gain * least_gain * epsilon * condition;
  if (check.trace_error <= poor_trace_error &&
      check.row_error <= std::max(poor_row_error, unavoidable))
    return false;
  return !(check.row_error <= least_gain * rounding_error(inverse));
}

/// Runs body() on all ranks; an error of this kind only draws a note, and gives false.
bool succeeds(const AnalysisState& analysis, ErrorKind tolerated,
              const std::function<void()>& body) {
  const std::optional<Error> error = analysis.comm().failure_of(tolerated, body);
  if (error) {
    analysis.say(Severity::note,
                 fmt::format("a second try for more accuracy failed: {}", error->what()));
  }
  return !error;
}

}  // namespace

double least_error(double condition) { return epsilon * condition / least_gain; }

template <class T>
std::shared_ptr<FactorState<T>> strict_factor(const InverseState<T>& inverse, int copies) {
  AnalysisState& analysis = *inverse.analysis;
  const auto reserve = [&] {
    require_predicted_memory(analysis, scalars_of<T>, inverse.input->symmetry, copies);
  };
  auto strict = std::make_shared<FactorState<T>>(
      FactorState<T>{{inverse.analysis, inverse.input, inverse.plan}, false, inverse.determinant});
  const auto factor = [&] { factor_by_tasks<T>({strict}, Purpose::strict_inverse); };
  if (!succeeds(analysis, ErrorKind::system, reserve) ||
      !succeeds(analysis, ErrorKind::numerical, factor))
    return nullptr;
  const double multiplier = strict->determinant.largest_multiplier;
  strict->determinant = inverse.determinant;
  strict->determinant.largest_multiplier = multiplier;
  strict->statistics = inverse.factor_statistics;
  return strict;
}

template <class T>
void improve_inverse(InverseState<T>& inverse) {
  if (!pivoting_could_help(inverse)) return;
  const Stopwatch watch;
  const AnalysisState& analysis = *inverse.analysis;
  analysis.say(Severity::detail,
               fmt::format("the row error is {:.1e}; trying again with strict pivoting",
                           inverse.check.row_error));
  if (const auto strict = strict_factor(inverse, 1)) {
    const Determinant determinant = strict->determinant;
    const Probes<T> probes(*strict);
    InverseState<T> second{std::move(*strict)};
    second.checked_rows = inverse.checked_rows;
    invert<T>({&second, 1});
    measure_errors(second);
    second.probe_error = probes.error_of(second);
    if (second.check.row_error + second.probe_error <
        inverse.check.row_error + inverse.probe_error) {
      inverse.probe_error = second.probe_error;
      inverse.plan = second.plan;
      inverse.storage = std::move(second.storage);
      inverse.determinant = determinant;
      inverse.check = second.check;
      inverse.row_errors = std::move(second.row_errors);
    }
  }
  inverse.statistics.seconds += analysis.comm().max(watch.seconds());
}

STARINV_INSTANTIATE(strict_factor);
STARINV_INSTANTIATE(improve_inverse);

}  // namespace starinv
