#include "solver/checked_inverse.hpp"

#include "base/fail.hpp"
#include "extract/check.hpp"
#include "extract/verdict.hpp"
#include "invert/invert.hpp"
#include "runtime/node/topology.hpp"
#include "solver/second_try.hpp"

namespace starinv {
namespace {

/// With the factor in its storage. A failure leaves the factor as it was.
template <class T>
InverseState<T> take_factor(FactorState<T>& factor, KeepFactor keep) {
  require_factor(factor);
  InverseState<T> inverse{
      {factor.analysis, factor.input, factor.plan}, factor.determinant, factor.statistics};
  if (keep == KeepFactor::yes) {
    const Confinement first_touch(factor.analysis->machine.settings.processors);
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

}  // namespace

template <class T>
void require_factor(const FactorState<T>& factor) {
  if (factor.consumed) {
    fail(ErrorKind::input,
         "the inverse has overwritten this factor; invert with KeepFactor::yes to use it again");
  }
}

template <class T>
std::vector<InverseState<T>> checked_inverses(const Batch<T>& factors, KeepFactor keep) {
  std::vector<InverseState<T>> inverses;
  inverses.reserve(factors.size());
  for (const auto& factor : factors) inverses.push_back(take_factor(*factor, keep));
  invert<T>(inverses);
  for (InverseState<T>& inverse : inverses) {
    measure_errors(inverse);
    improve_inverse(inverse);
    judge(inverse);
  }
  return inverses;
}

template void require_factor(const FactorState<double>&);
template void require_factor(const FactorState<Complex>&);
template std::vector<InverseState<double>> checked_inverses(const Batch<double>&, KeepFactor);
template std::vector<InverseState<Complex>> checked_inverses(const Batch<Complex>&, KeepFactor);

}  // namespace starinv
