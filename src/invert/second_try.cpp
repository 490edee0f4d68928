#include "invert/second_try.hpp"

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "factor/factorize.hpp"
#include "invert/invert.hpp"

namespace starinv {
namespace {

constexpr double poor_trace_error = 1e-11;
constexpr double least_gain = 10;

template <class T>
bool pivoting_could_help(const FactorState<T>& inverse, const Check& check) {
  if (inverse.factor_statistics.factorizer != Factorizer::ldlt || is_definite(inverse.determinant))
    return false;
  if (check.trace_error <= poor_trace_error && check.row_error <= row_error_limit) return false;
  return !(check.row_error <= least_gain * rounding_error(inverse));
}

}  // namespace

template <class T>
Errors improve_inverse(FactorState<T>& inverse, const Errors& errors) {
  if (!pivoting_could_help(inverse, errors.check)) return errors;
  const Stopwatch watch;
  AnalysisState& analysis = *inverse.analysis;
  analysis.say(Severity::detail,
               fmt::format("the row error is {:.1e}; trying again with strict pivoting",
                           errors.check.row_error));
  Errors best = errors;
  try {
    analysis.comm().together([&] {
      require_predicted_memory(analysis, is_complex<T>, inverse.input->symmetry);
      const auto second = std::make_shared<FactorState<T>>(
          FactorState<T>{inverse.analysis, inverse.input, inverse.plan});
      factor_by_ldlt<T>({second}, Purpose::strict_inverse);
      invert<T>({&second, 1});
      const Errors achieved = measure_errors(*second);
      if (achieved.check.row_error >= errors.check.row_error) return;
      best = achieved;
      inverse.plan = second->plan;
      inverse.storage = std::move(second->storage);
    });
  } catch (const Error& error) {
    analysis.say(Severity::note,
                 fmt::format("a second try for more accuracy failed: {}", error.what()));
  }
  inverse.invert_statistics.seconds += analysis.comm().max(watch.seconds());
  return best;
}

template Errors improve_inverse(FactorState<double>&, const Errors&);
template Errors improve_inverse(FactorState<Complex>&, const Errors&);

}  // namespace starinv
