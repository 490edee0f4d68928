#include "solver/constraints.hpp"

#include "base/fail.hpp"
#include "factor/factorize.hpp"
#include "solver/analyze.hpp"
#include "sparse/border.hpp"

namespace starinv {
namespace {

/// log det(C Cᴴ)
template <class T>
double gram_log_abs(const MatrixView<T>& bordered, const AnalysisState& analysis) {
  const Comm& comm = analysis.comm();
  const Matrix<T> gram =
      gram_of_border(bordered, analysis.options().multipliers, comm, analysis.threads());
  double logarithm = 0;
  for (Index c = 0; c < gram.pattern.columns(); ++c) {
    const Index row = gram.pattern.first_column + c;
    const Offset e = gram.pattern.column_starts[c];
    if (e == gram.pattern.column_starts[c + 1] || gram.pattern.rows[e] != row ||
        gram.values[e] == T{})
      fail(ErrorKind::input, "constraint {}, counted from 1, is zero", row + 1);
    logarithm += std::log(std::real(gram.values[e]));
  }
  if (comm.sum(entries_of(gram.pattern)) == gram.pattern.n) return comm.sum(logarithm);
  try {
    return comm.together([&] { return factorize_aside(gram, analysis)->determinant.log_abs; });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::numerical) throw;
    fail(
        ErrorKind::input,
        "the constraints are linearly dependent, to working precision: leave out those that follow "
        "from the others");
  }
}

}  // namespace

template <class T>
std::shared_ptr<FactorState<T>> factorize_aside(const Matrix<T>& matrix,
                                                const AnalysisState& beside) {
  const Options& own = beside.options();
  const Options options{.grid = own.grid,
                        .threads = own.threads,
                        .scheduler = own.scheduler,
                        .devices = own.devices,
                        .estimate = false};
  const PatternView pattern = matrix.pattern;
  return factorize(analyze({&pattern, 1}, options, beside.comm()), matrix.view());
}

template <class T>
Batch<T> factorize_given(const std::shared_ptr<AnalysisState>& analysis,
                         std::span<const MatrixView<T>> matrices) {
  const Index multipliers = analysis->options().multipliers;
  if (multipliers == 0) return factorize_all(analysis, matrices, Purpose::inverse);
  std::vector<double> grams;
  for (const MatrixView<T>& matrix : matrices) grams.push_back(gram_log_abs(matrix, *analysis));
  Batch<T> batch;
  try {
    batch = analysis->comm().together(
        [&] { return factorize_all(analysis, matrices, Purpose::inverse); });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::numerical) throw;
    fail(error.kind(), "even under the constraints, {}", error.what());
  }
  for (std::size_t at = 0; at < batch.size(); ++at) {
    batch[at]->determinant.multipliers = multipliers;
    batch[at]->determinant.gram_log_abs = grams[at];
  }
  return batch;
}

STARINV_INSTANTIATE(factorize_aside);
STARINV_INSTANTIATE(factorize_given);

}  // namespace starinv
