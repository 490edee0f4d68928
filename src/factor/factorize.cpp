#include "factor/factorize.hpp"

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "factor/condition.hpp"
#include "kernels/blas_buffers.hpp"
#include "runtime/statistics/tally.hpp"
#include "sparse/symmetry_rule.hpp"

namespace starinv {
namespace {

/// Copies them, unless they lie there already. Returns whether all are finite.
template <class T>
bool keep_values(std::span<const T> from, RecycledArray<T>& to, int threads) {
  const bool in_place = from.data() == to.data();
  if (!in_place) to = RecycledArray<T>(from.size());
  return parallel_all(threads, std::ssize(from), values_per_piece, [&](Offset begin, Offset end) {
    constexpr Offset in_cache = 1 << 10;
    for (; begin < end; begin += in_cache) {
      const std::span<const T> some = from.subspan(begin, std::min(in_cache, end - begin));
      if (!in_place) std::ranges::copy(some, to.data() + begin);
      if (!all_finite(some)) return false;
    }
    return true;
  });
}

Factorizer choose_factorizer(Factorizer asked, Symmetry symmetry) {
  const bool general = symmetry == Symmetry::general;
  if (asked == Factorizer::ldlt && general) {
    fail(ErrorKind::input,
         "the ldlt factorizer needs a symmetric or Hermitian matrix, and this one is general");
  }
  if (asked != Factorizer::automatic) return asked;
  return general ? Factorizer::lu : Factorizer::ldlt;
}

template <class T>
void record(FactorState<T>& state, Factorizer factorizer, double seconds) {
  FactorStatistics& statistics = state.statistics;
  statistics.factorizer = factorizer;
  statistics.factor_nnz = state.plan->totals.factor_nnz;
  statistics.flops = flop_weight(scalars_of<T>) * (factorizer == Factorizer::ldlt ? 1 : 2) *
                     state.plan->totals.factor_flops;
  statistics.seconds = seconds;
  combine(statistics, state.comm());
}

}  // namespace

template <class T>
std::shared_ptr<Input<T>> take_input(AnalysisState& analysis, MatrixView<T> a, Factorizer asked,
                                     RecycledArray<T> given_up) {
  const Comm& comm = analysis.comm();
  if (!is_complex<T> && a.symmetry == Symmetry::hermitian) a.symmetry = Symmetry::symmetric;
  const int kind = static_cast<int>(a.symmetry);
  if (comm.min(kind) != comm.max(kind))
    fail(ErrorKind::input, "the ranks disagree on the matrix's symmetry");

  if (asked == Factorizer::lu && a.symmetry != Symmetry::general) {
    validate(a, "the matrix");
    Matrix<T> whole = both_triangles(a, comm);
    return take_input(analysis, whole.view(), asked);
  }

  auto input = std::make_shared<Input<T>>(
      Input<T>{analysis.patterns.find(a.pattern), std::move(given_up), a.symmetry});
  const KnownPattern* known = input->known.get();
  // A known pattern has been validated, which leaves the values.
  const bool ready = known && (input->general() ? known->sorted() : known->sorted_lower());
  if (!ready || a.values.size() != a.pattern.rows.size() ||
      !keep_values(a.values, input->values, analysis.threads())) {
    validate(a, "the matrix");
  }
  input->ranges = ranges_of(a.pattern, comm);
  if (ready) return input;
  const Claim claim = analysis.options().symmetry ? Claim::option : Claim::mark;
  const Judge judge{"the matrix", comm, analysis.threads(), analysis.options().on_message};
  const Matrix<T> sorted =
      input->general() ? both_triangles(a, comm) : claimed_lower_triangle(a, claim, judge);
  input->known = analysis.patterns.keep(sorted.pattern, "the matrix");
  if (!keep_values<T>(sorted.values, input->values, analysis.threads()))
    validate(sorted.view(), "the matrix");
  return input;
}

template <class T>
Batch<T> factorize_all(const std::shared_ptr<AnalysisState>& analysis,
                       std::span<const MatrixView<T>> matrices, Purpose purpose,
                       std::span<RecycledArray<T>> given_up, double negligible) {
  const Stopwatch watch;
  Factorizer asked =
      purpose == Purpose::inertia ? Factorizer::ldlt : analysis->options().factorizer;
  if (purpose == Purpose::sandwich) asked = Factorizer::automatic;
  reserve_blas_buffers(analysis->machine.settings.workers);
  Batch<T> batch;
  for (std::size_t at = 0; at < matrices.size(); ++at) {
    auto input = take_input(*analysis, matrices[at], asked,
                            given_up.empty() ? RecycledArray<T>() : std::move(given_up[at]));
    if (negligible > 0) input->skipping = std::make_shared<Skipping>(negligible);
    analysis->patterns.require_analysed(*input->known);
    batch.push_back(std::make_shared<FactorState<T>>(FactorState<T>{{analysis, std::move(input)}}));
  }
  const Factorizer factorizer = choose_factorizer(asked, batch[0]->input->symmetry);
  if (factorizer == Factorizer::superlu) {
    for (const auto& state : batch) {
      factor_by_superlu(*state);
      state->determinant = determinant_of(*state);
      examine_condition(*state, purpose);
    }
  } else {
    factor_by_tasks(batch, purpose);
  }
  for (const auto& state : batch)
    record(*state, factorizer, state == batch[0] ? watch.seconds() : 0);
  return batch;
}

template <class T>
SharedFactor<T> widened(const FactorState<T>& narrow, const std::shared_ptr<Basis>& basis) {
  const Stopwatch watch;
  auto wide = std::make_shared<FactorState<T>>(FactorState<T>{{narrow.analysis, narrow.input}});
  wide->basis = basis;
  wide->statistics.attempts = narrow.statistics.attempts;
  wide->statistics.condition_estimate = narrow.statistics.condition_estimate;
  wide->statistics.measured_error = narrow.statistics.measured_error;
  factor_by_tasks<T>({wide}, Purpose::widened);
  const double multiplier = wide->determinant.largest_multiplier;
  wide->determinant = narrow.determinant;
  wide->determinant.largest_multiplier = multiplier;
  record(*wide, Factorizer::lu, narrow.statistics.seconds + watch.seconds());
  return wide;
}

STARINV_INSTANTIATE(widened);
STARINV_INSTANTIATE(take_input);
STARINV_INSTANTIATE(factorize_all);

}  // namespace starinv
