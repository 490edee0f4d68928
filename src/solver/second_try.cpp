#include "solver/second_try.hpp"

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "factor/factorize.hpp"
#include "invert/invert.hpp"
#include "solver/predict.hpp"

namespace starinv {
namespace {

constexpr double poor_trace_error = 1e-11;
constexpr double least_gain = 10;

template <class T>
bool pivoting_could_help(const InverseState<T>& inverse, const Check& check) {
  if (inverse.factor_statistics.factorizer == Factorizer::superlu || inverse.determinant.definite())
    return false;
  if (check.trace_error <= poor_trace_error && check.row_error <= row_error_limit) return false;
  return !(check.row_error <= least_gain * rounding_error(inverse));
}

/// Runs body() on all ranks; an error of this kind only draws a note, and gives false.
bool succeeds(const AnalysisState& analysis, ErrorKind tolerated,
              const std::function<void()>& body) {
  analysis.comm().agree();  // An error from before must not be taken for the body's.
  try {
    analysis.comm().together(body);
    return true;
  } catch (const Error& error) {
    if (error.kind() != tolerated) throw;
    analysis.say(Severity::note,
                 fmt::format("a second try for more accuracy failed: {}", error.what()));
    return false;
  }
}

}  // namespace

template <class T>
Errors improve_inverse(InverseState<T>& inverse, const Errors& errors) {
  if (!pivoting_could_help(inverse, errors.check)) return errors;
  const Stopwatch watch;
  AnalysisState& analysis = *inverse.analysis;
  analysis.say(Severity::detail,
               fmt::format("the row error is {:.1e}; trying again with strict pivoting",
                           errors.check.row_error));
  const auto reserve = [&] {
    require_predicted_memory(analysis, scalars_of<T>, inverse.input->symmetry);
  };
  const auto strict = std::make_shared<FactorState<T>>(
      FactorState<T>{{inverse.analysis, inverse.input, inverse.plan}});
  const auto factor = [&] { factor_by_tasks<T>({strict}, Purpose::strict_inverse); };
  Errors best = errors;
  if (succeeds(analysis, ErrorKind::system, reserve) &&
      succeeds(analysis, ErrorKind::numerical, factor)) {
    InverseState<T> second{std::move(*strict)};
    invert<T>({&second, 1});
    if (const Errors achieved = measure_errors(second);
        achieved.check.row_error < errors.check.row_error) {
      best = achieved;
      inverse.plan = second.plan;
      inverse.storage = std::move(second.storage);
    }
  }
  inverse.statistics.seconds += analysis.comm().max(watch.seconds());
  return best;
}

template Errors improve_inverse(InverseState<double>&, const Errors&);
template Errors improve_inverse(InverseState<Complex>&, const Errors&);

}  // namespace starinv
