#include "factor/probes.hpp"

#include <algorithm>

#include "analysis/cost_model.hpp"
#include "base/hash.hpp"
#include "factor/condition.hpp"
#include "factor/substitution.hpp"

namespace starinv {
namespace {

constexpr Index most_probes = 8;             // One line of the cache for each row.
constexpr double unnoticed_share = 1.0 / 8;  // Of the run.

/// In large fronts many multipliers add up, and the solves take little time beside the rest.
template <class T>
bool worth_probes(const FactorState<T>& factor) {
  if (factor.statistics.condition_estimate == 0 || factor.determinant.definite()) return false;
  const Totals& totals = factor.plan->totals;
  const double probing = 3 * cost::sweep(static_cast<double>(totals.factor_nnz), most_probes);
  return totals.n <= few_rows ||
         (factor.determinant.largest_multiplier > 0 &&
          probing <= unnoticed_share * (totals.factor_cost() + totals.invert_cost()));
}

/// For each j, about ‖L⁻¹(·,j)‖² ‖U⁻¹(j,·)‖²: entry j of L⁻ᵀ r is such a norm if r has random
/// signs.
template <class T>
std::vector<double> magnifications(const FactorState<T>& factor, Dense<T> x) {
  std::vector<double> products(x.rows, 1);
  for (int side = 0; side < factor.input->sides(); ++side) {
    for (Index j = 0; j < x.rows; ++j) {
      const std::uint64_t signs = scramble(factor.plan->column_order()[j]);
      for (Index c = 0; c < x.columns; ++c) x[j][c] = (signs >> c) % 2 == 0 ? 1 : -1;
    }
    substitute_backward(factor, x, side);
    for (Index j = 0; j < x.rows; ++j) {
      double squares = 0;
      for (Index c = 0; c < x.columns; ++c) squares += std::norm(x[j][c]);
      products[j] *= is_finite(squares) ? squares : HUGE_VAL;
    }
  }
  return products;
}

struct Candidate {
  double size;
  int rank;
  Index column;
};

/// Of the columns whose size is not zero, which are those of the ranks' own pivots.
std::vector<Candidate> largest_of_all(std::span<const double> sizes, Index most, const Comm& comm) {
  std::vector<Candidate> found;
  const auto keep_largest = [&] {
    const Index kept = std::min(most, count(found));
    std::ranges::partial_sort(found, found.begin() + kept, std::greater(), &Candidate::size);
    found.resize(kept);
  };
  for (Index j = 0; j < count(sizes); ++j) {
    if (sizes[j] > 0) found.push_back({sizes[j], comm.rank(), j});
  }
  keep_largest();
  found = comm.gather<Candidate>(found);
  keep_largest();
  comm.broadcast(found);
  return found;
}

}  // namespace

template <class T>
std::vector<Index> most_magnified_rows(const FactorState<T>& factor) {
  const Index n = factor.plan->structure().n();
  std::vector<T> room(static_cast<std::size_t>(n) * most_probes);
  const Dense<T> x{room.data(), n, most_probes};
  std::vector<Index> rows;
  for (const Candidate& found :
       largest_of_all(magnifications(factor, x), most_probes, factor.comm()))
    rows.push_back(found.rank == factor.comm().rank() ? factor.plan->column_order()[found.column]
                                                      : 0);
  factor.comm().reduce(Comm::Op::max, std::span(rows));
  return rows;
}

template <class T>
Probes<T>::Probes(const FactorState<T>& factor) {
  if (!worth_probes(factor)) return;
  const Structure& structure = factor.plan->structure();
  const Comm& comm = factor.comm();
  const Index probes = std::min(most_probes, factor.plan->totals.n);
  std::vector<T> room(static_cast<std::size_t>(structure.n()) * probes);
  const Dense<T> x{room.data(), structure.n(), probes};
  const std::vector<Candidate> chosen = largest_of_all(magnifications(factor, x), probes, comm);

  clear(x);
  for (Index c = 0; c < count(chosen); ++c) {
    if (chosen[c].rank == comm.rank()) x[chosen[c].column][c] = 1;
  }
  substitute(factor, x);
  for (Index c = 0; c < count(chosen); ++c) {
    if (chosen[c].rank == comm.rank()) own_.emplace_back(chosen[c].column, x[chosen[c].column][c]);
  }
  for (const T entry : room) largest_ = std::max(largest_, magnitude(entry));
  largest_ = comm.max(largest_);
}

template <class T>
double Probes<T>::error_of(const Blocks<T>& inverse) const {
  if (largest_ == 0) return 0;
  Locator locator(inverse.layout());
  double error = 0;
  for (const auto& [column, entry] : own_)
    error =
        std::max(error, magnitude(inverse.storage[locator.find(column, column, 0).offset] - entry));
  return inverse.comm().max(error / largest_);
}

STARINV_INSTANTIATE(most_magnified_rows);
STARINV_INSTANTIATE_CLASS(Probes);

}  // namespace starinv
