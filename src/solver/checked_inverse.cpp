#include "solver/checked_inverse.hpp"

#include "base/fail.hpp"
#include "extract/check.hpp"
#include "factor/bases.hpp"
#include "factor/factorize.hpp"
#include "factor/load.hpp"
#include "factor/probes.hpp"
#include "invert/invert.hpp"
#include "runtime/statistics/tally.hpp"
#include "solver/paths.hpp"
#include "solver/second_try.hpp"
#include "solver/verdict.hpp"

namespace starinv {
namespace {

/// With the factor in its storage. A failure leaves the factor as it was.
template <class T>
InverseState<T> take_factor(FactorState<T>& factor, KeepFactor keep) {
  InverseState<T> inverse{{factor.analysis, factor.input, factor.plan, {}, factor.basis},
                          factor.determinant,
                          factor.statistics};
  if (keep == KeepFactor::yes) {
    const Confinement first_touch = confined_for(factor);
    inverse.allocate();
    parallel_copy(factor.analysis->threads(), factor.storage.data(),
                  factor.storage.span().size_bytes(), inverse.storage.data());
  }
  factor.comm().agree();
  if (keep == KeepFactor::no) {
    inverse.storage = std::move(factor.storage);
    factor.consumed = true;
  }
  return inverse;
}

template <class T>
SharedFactor<T> complete_factor(FactorState<T>& narrow, KeepFactor keep) {
  AnalysisState& analysis = *narrow.analysis;
  SharedFactor<T> complete =
      widened(narrow, basis_for(analysis, complete_coverage(analysis, narrow.plan->matching())));
  if (keep == KeepFactor::no) {
    narrow.consumed = true;
    narrow.storage = {};
    narrow.coupling = nullptr;
  }
  return complete;
}

/// With 0 no term is skipped. Returns the new factor, which the inverse has consumed.
template <class T>
SharedFactor<T> repeat_with(double negligible, InverseState<T>& inverse) {
  inverse.analysis->say(Severity::detail,
                        fmt::format("the row error is {:.1e}; trying again with more terms",
                                    inverse.check.row_error));
  inverse.input->skipping = negligible > 0 ? std::make_shared<Skipping>(negligible) : nullptr;
  inverse.storage = {};
  const RunStatistics first = inverse.statistics;
  SharedFactor<T> factor = factor_again(inverse, inverse.factor_statistics);
  inverse = take_factor(*factor, KeepFactor::no);
  invert<T>({&inverse, 1});
  accumulate(inverse.statistics, first);
  measure_errors(inverse);
  return factor;
}

}  // namespace

template <class T>
void require_factor(const FactorState<T>& factor) {
  if (factor.consumed) {
    fail(ErrorKind::input,
         "the inverse has overwritten this factor; invert with KeepFactor::yes to use it again");
  }
}

template <class T>
std::vector<InverseState<T>> checked_inverses(Batch<T> factors, KeepFactor keep,
                                              const InverseRequest& request) {
  std::vector<InverseState<T>> inverses;
  inverses.reserve(factors.size());
  std::vector<Probes<T>> probes;
  std::vector<EarlyProbes<T>> early;
  const auto gauge = [&](std::size_t at) {
    return request.gauges.empty() ? nullptr : &request.gauges[at];
  };
  for (SharedFactor<T>& factor : factors) {
    require_factor(*factor);
    const bool widens = factor->is_narrow() && !request.asked;
    if (widens) factor = complete_factor(*factor, keep);
    probes.emplace_back(*factor);
    early.emplace_back(*factor, gauge(early.size()), request.only == nullptr);
    InverseState<T>& inverse =
        inverses.emplace_back(take_factor(*factor, widens ? KeepFactor::no : keep));
    if (request.only == nullptr) continue;
    std::vector<char> supernodes = request.only->supernodes;
    probes.back().mark(factor->plan->structure(), supernodes);
    inverse.paths = paths_to(supernodes, *factor->plan, factor->comm());
    inverse.checked_rows = request.only->own_rows;
  }
  invert<T>(inverses);
  for (std::size_t at = 0; at < inverses.size(); ++at) {
    InverseState<T>& inverse = inverses[at];
    measure_errors(inverse);
    for (const double share : {0.02, 0.0}) {
      const std::shared_ptr<Skipping> last = inverse.input->skipping;
      if (last && !(inverse.check.row_error <= gauge(at)->most_row_error))
        factors[at] = repeat_with(share * last->negligible(), inverse);
    }
    inverse.probe_error = probes[at].error_of(inverse);
    if (request.second_try && !inverse.input->skipping) improve_inverse(inverse);
    judge(inverse, factors[at], early[at], request, gauge(at));
  }
  return inverses;
}

STARINV_INSTANTIATE(require_factor);
STARINV_INSTANTIATE(checked_inverses);

}  // namespace starinv
