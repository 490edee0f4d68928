#include "solver/constraints.hpp"

#include "base/fail.hpp"
#include "factor/factorize.hpp"
#include "solver/analyze.hpp"
#include "sparse/border.hpp"
#include "state/trust.hpp"

namespace starinv {
namespace {

/// Of C Cᴴ.
template <class T>
GramDeterminant gram_determinant(const MatrixView<T>& bordered, const AnalysisState& analysis) {
  const Comm& comm = analysis.comm();
  const auto [gram, log_of_scaling] =
      gram_of_border(bordered, analysis.options().multipliers, comm, analysis.threads());
  if (gram && comm.sum(entries_of(gram->pattern)) == gram->pattern.n) {
    double logarithm = 0;
    for (const T entry : gram->values) logarithm += std::log(std::real(entry));
    if (logarithm = comm.sum(logarithm); is_finite(logarithm)) return {logarithm + log_of_scaling};
  }
  const auto by = [&](const Matrix<T>& matrix) {
    SharedFactor<T> factor;
    comm.failure_of(ErrorKind::numerical, [&] { factor = factorize_aside(matrix, analysis); });
    return factor;
  };
  if (const auto factor = gram ? by(*gram) : nullptr; factor && !is_doubtful(*factor))
    return {factor->determinant.log_abs + log_of_scaling};
  // This matrix has the same determinant, with none of the product's fill or rounding.
  if (const auto factor = by(identity_with_border(bordered, analysis.options().multipliers, comm)))
    return {factor->determinant.log_abs, factor->determinant.error};
  fail(ErrorKind::input,
       "the constraints are linearly dependent, to working precision: leave out those that follow "
       "from the others");
}

template <class T>
Batch<T> as_demanded(Batch<T> batch) {
  for (const SharedFactor<T>& factor : batch) {
    if (factor->analysis->options().definite) require_definite(*factor, "--definite needs");
  }
  return batch;
}

}  // namespace

template <class T>
void require_definite(const FactorState<T>& factor, std::string_view who_needs) {
  const std::optional<Inertia> inertia = factor.determinant.constrained().inertia;
  if (!inertia) {
    fail(factor.analysis->options().definite ? ErrorKind::numerical : ErrorKind::input,
         "{} a real symmetric or Hermitian matrix, and a factorizer that takes it as one",
         who_needs);
  }
  if (inertia->negative == 0) return;
  fail(ErrorKind::numerical,
       "{} a positive definite matrix, but {} of this one's eigenvalues are negative{}", who_needs,
       inertia->negative, factor.determinant.multipliers > 0 ? " under the constraints" : "");
}

template <class T>
std::shared_ptr<FactorState<T>> factorize_aside(const Matrix<T>& matrix,
                                                const AnalysisState& beside) {
  const Options& own = beside.options();
  const Options options{
      .grid = own.grid, .threads = own.threads, .scheduler = own.scheduler, .devices = own.devices};
  const PatternView pattern = matrix.pattern;
  return factorize(analyze({&pattern, 1}, options, beside.comm()), matrix.view());
}

template <class T>
Batch<T> factorize_given(const std::shared_ptr<AnalysisState>& analysis,
                         std::span<const MatrixView<T>> matrices) {
  const Index multipliers = analysis->options().multipliers;
  if (multipliers == 0) return as_demanded(factorize_all(analysis, matrices, Purpose::inverse));
  std::vector<GramDeterminant> grams;
  Border& border = analysis->border;
  for (const MatrixView<T>& matrix : matrices) {
    grams.push_back(border.gram ? *border.gram : gram_determinant(matrix, *analysis));
    if (border.size > 0) border.gram = grams.back();
  }
  Batch<T> batch;
  try {
    batch = analysis->comm().together(
        [&] { return factorize_all(analysis, matrices, Purpose::inverse); });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::numerical) throw;
    throw Error(error.kind(), fmt::format("even under the constraints, {}", error.what()),
                error.rows());
  }
  for (std::size_t at = 0; at < batch.size(); ++at) {
    batch[at]->determinant.multipliers = multipliers;
    batch[at]->determinant.gram_log_abs = grams[at].log_abs;
    batch[at]->determinant.error += grams[at].error;
  }
  return as_demanded(std::move(batch));
}

STARINV_INSTANTIATE(require_definite);
STARINV_INSTANTIATE(factorize_aside);
STARINV_INSTANTIATE(factorize_given);

}  // namespace starinv
