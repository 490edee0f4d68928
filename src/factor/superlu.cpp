// SuperLU_DIST never pivots. So its pivots are judged afterwards, and a general matrix is factored
// again with other rows on the diagonal until they are stable.
#include <limits>

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "factor/bases.hpp"
#include "factor/condition.hpp"
#include "factor/factorize.hpp"
#include "factor/matching.hpp"
#include "factor/scaling.hpp"
#include "factor/superlu_move.hpp"
#include "kernels/blas_buffers.hpp"
#include "kernels/pivot.hpp"
#include "sparse/columns.hpp"

namespace starinv {
namespace {

/// Above another flaw, entries from this size on are only its echo.
constexpr double echo_size = 16;

constexpr int most_exchange_rounds = 30;
constexpr double null_pivot = PivotPolicy{}.smallest;
static_assert(replaced_pivot < null_pivot, "a factor with a replaced pivot is never kept");

/// Up to here the factor is that of a matrix within 1e-10 of the scaled one.
constexpr double tolerable_growth = 1e6;

/// In H - zS growth is about 1 / Im z: the wider limit keeps ordinary poles on the analysis's plan.
template <class T>
constexpr double good_growth = is_complex<T> ? 1e4 : 1e3;
template <class T>
constexpr double weak_for_superlu = is_complex<T> ? 1e-4 : 1e-2;

/// The scaled matrix with both triangles, in the user's numbering.
template <class T>
Matrix<T> scaled_matrix(const Input<T>& input, const Comm& comm) {
  const PatternView& own = input.pattern();
  Matrix<T> a{{input.n(), input.ranges[comm.rank()], large_copy(own.column_starts),
               large_vector<Index>(own.rows.size())},
              large_vector<T>(own.rows.size()),
              input.symmetry};
  for_each_entry(own, [&](Offset e, Index i, Index j) {
    a.pattern.rows[e] = input.lines().user(i);
    a.values[e] = input.values[e] * input.scaling.rows[i] * input.scaling.columns()[j];
  });
  return input.general() ? std::move(a) : both_triangles(a.view(), comm);
}

/// The same with a full diagonal, and its rows in their matched places.
template <class T>
Matrix<T> prepared_matrix(const FactorState<T>& state) {
  const Matrix<T> a = scaled_matrix(*state.input, state.comm());
  const PatternView own = placed(a.pattern, state.input->ranges, state.comm());
  Matrix<T> result = reserved_matrix<T>(own, own.rows.size() + own.columns(), Symmetry::general);
  const auto add = [&](Index row, T value) {
    result.pattern.rows.push_back(row);
    result.values.push_back(value);
  };
  for (Index at = 0; at < own.columns(); ++at) {
    const Index j = own.first_column + at;
    const std::size_t diagonal = result.values.size();
    add(j, 0);
    for (Offset e = own.column_starts[at]; e < own.column_starts[at + 1]; ++e) {
      const Index i = own.rows[e];
      const Index place = state.plan->structure().order[state.plan->row_positions()[i]];
      const T value = a.values[e];
      if (place == j) {
        result.values[diagonal] = value;
      } else {
        add(place, value);
      }
    }
    result.pattern.column_starts.push_back(entries_of(result.pattern));
  }
  return result;
}

template <class T>
PivotSizes attempt(FactorState<T>& state) {
  const AnalysisState& analysis = *state.analysis;
  const FlopProgress progress = analysis.progress("factorizing", 1);
  if (progress) progress(0);
  state.storage = {};
  empty_shelf();
  const Stopwatch watch;
  const int threads = analysis.machine.settings.workers;
  reserve_blas_buffers(2 * threads - 1);  // OpenBLAS's own threads keep theirs for good.
  const SuperluFactors<T> factors(prepared_matrix(state), state.layout(), state.comm(), threads);
  const double factored = watch.seconds();
  PivotSizes sizes = move_into_blocks(factors, state);
  ++state.statistics.attempts;
  state.statistics.replaced_pivots += state.comm().sum(factors.replaced_pivots());
  if (progress) progress(1);
  analysis.say(Severity::detail,
               fmt::format("SuperLU_DIST took {:.3f} s, and moving its factors {:.3f} s", factored,
                           watch.seconds() - factored));
  return sizes;
}

/// A pivot that is too small, for its neighbours or by itself.
struct Flaw {
  Index column;
  bool first;  ///< No flaw lies below it in the tree, so its sizes can be trusted.
};

/// `growth` bounds what a pivot adds to an entry, which the factor loses in accuracy. `multiplier`
/// bounds the geometric mean of the largest in L and in U, whose square the inversion loses.
struct Limits {
  double growth;
  double multiplier = growth;
};

bool is_stable(const PivotSizes& sizes, Index j, Limits limits) {
  const double pivot = sizes.pivot[j];
  if (!(pivot > null_pivot)) return false;
  const double growth = sizes.below[j] * sizes.beside[j] / pivot;
  // A pivot near the largest of its column only passes on growth that came before it.
  if (sizes.below[j] <= 4 * pivot) return growth <= tolerable_growth;
  return growth <= limits.growth && std::sqrt(growth / pivot) <= limits.multiplier;
}

std::vector<Flaw> find_flaws(const PivotSizes& sizes, const Structure& structure, Limits limits) {
  std::vector<Flaw> flaws;
  std::vector<bool> spoilt(structure.supernodes());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    for (Index j = structure.first[k]; j < structure.first[k + 1]; ++j) {
      if (is_stable(sizes, j, limits)) continue;
      flaws.push_back({j, !spoilt[k]});
      spoilt[k] = true;
    }
    if (spoilt[k] && structure.parent[k] >= 0) spoilt[structure.parent[k]] = true;
  }
  return flaws;
}

/// Fails if a whole row or column of a Schur complement has vanished.
template <class T>
void require_regular(std::span<const Flaw> flaws, const PivotSizes& sizes,
                     const FactorState<T>& state) {
  for (const Flaw flaw : flaws) {
    const Index j = flaw.column;
    if (!flaw.first || !(sizes.pivot[j] <= null_pivot)) continue;
    if (sizes.beside[j] <= null_pivot) fail_singular(state, NullPivot{j});
    if (sizes.below[j] <= null_pivot)
      fail_singular(state, NullPivot{.position = j, .of_column = true});
  }
}

/// Partial pivoting after the fact: gives each flawed column the row of its largest entry. The
/// columns before it are not affected. Returns whether any row moved.
bool exchange_rows(std::span<const Flaw> flaws, const PivotSizes& sizes, const Plan& plan,
                   std::vector<Index>& matching) {
  const std::span<const Index> rows = plan.row_order();
  std::vector<bool> moved(rows.size());
  bool any = false;
  for (const Flaw flaw : flaws) {
    const Index j = flaw.column;
    const Index i = sizes.largest_row[j];
    const bool telling = flaw.first || std::max(sizes.below[j], sizes.beside[j]) < echo_size;
    if (!telling || !(sizes.below[j] > sizes.pivot[j]) || moved[i] || moved[j]) continue;
    std::swap(matching[rows[i]], matching[rows[j]]);
    moved[i] = moved[j] = any = true;
  }
  return any;
}

template <class T>
void factor_symmetric(FactorState<T>& state) {
  Input<T>& input = *state.input;
  input.scaling = balance(input, *state.analysis).scaling;
  const PivotSizes sizes = attempt(state);
  const Structure& structure = state.plan->structure();
  // Multipliers concern the inversion alone, which has its own check.
  const std::vector<Flaw> flaws =
      find_flaws(sizes, structure, {tolerable_growth, std::numeric_limits<double>::infinity()});
  if (flaws.empty()) return;
  require_regular(flaws, sizes, state);
  fail(ErrorKind::numerical,
       "the pivot of row {} is zero or too small, and SuperLU_DIST does not pivot: the matrix "
       "needs --factorizer ldlt",
       structure.order[flaws[0].column] + 1);
}

/// Each round costs a factorization, so the growth that ends them rises tenfold every third round.
template <class T>
void factor_with_exchanges(FactorState<T>& state, std::vector<Index> matching) {
  AnalysisState& analysis = *state.analysis;
  for (int round = 0;; ++round) {
    const PivotSizes sizes = attempt(state);
    const double growth = std::min(tolerable_growth, good_growth<T> * std::pow(10, round / 3.0));
    const std::vector<Flaw> flaws = find_flaws(sizes, state.plan->structure(), {growth});
    if (flaws.empty()) return;
    require_regular(flaws, sizes, state);
    if (round == most_exchange_rounds || !exchange_rows(flaws, sizes, *state.plan, matching)) {
      fail(ErrorKind::numerical,
           "no stable pivot was found for column {} in {} attempts, since SuperLU_DIST does not "
           "pivot: use --factorizer lu",
           state.plan->structure().order[flaws[0].column] + 1, state.statistics.attempts);
    }
    analysis.say(Severity::detail,
                 fmt::format("{} pivots are unstable: exchanging rows", flaws.size()));
    state.plan = plan_in_order(analysis, complete_coverage(analysis, matching),
                               state.plan->structure().order);
  }
}

template <class T>
void factor_general(FactorState<T>& state) {
  Input<T>& input = *state.input;
  Balance balanced = balance(input, *state.analysis);
  const Index weak = weak_rows(input, balanced, weak_for_superlu<T>, state.comm());
  input.scaling = std::move(balanced.scaling);
  if (weak == 0 && find_flaws(attempt(state), state.plan->structure(), {good_growth<T>}).empty()) {
    return;
  }
  std::vector<Index> matching = match_rows(input, input.scaling, state.comm()).columns;
  state.comm().broadcast(matching);
  if (!std::is_sorted(matching.begin(), matching.end())) {
    state.analysis->say(Severity::detail, "matching rows to columns, and analysing again");
    state.plan = plan_in_order(*state.analysis, complete_coverage(*state.analysis, matching), {});
  }
  factor_with_exchanges(state, std::move(matching));
}

}  // namespace

template <class T>
void factor_by_superlu(FactorState<T>& state) {
  FactorStatistics& statistics = state.statistics;
  statistics.attempts = 0;
  state.plan = state.analysis->plan();
  if (state.input->general()) {
    factor_general(state);
  } else {
    factor_symmetric(state);
  }
  if (statistics.replaced_pivots == 0) return;
  state.analysis->say(Severity::note,
                      fmt::format("SuperLU_DIST replaced {} tiny pivots; the matrix was factored "
                                  "again with exchanged rows, and the result rests on none of them",
                                  statistics.replaced_pivots));
}

STARINV_INSTANTIATE(factor_by_superlu);

}  // namespace starinv
