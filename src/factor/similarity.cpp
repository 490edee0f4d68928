#include "factor/similarity.hpp"

#include "factor/exponents.hpp"

namespace starinv {
namespace {

/// A similarity of a smaller range, in powers of two, rescues nothing.
constexpr double least_range = 4;

/// Exponents p, such that entry (i,j) times 2^(p(i) - p(j)) is as large as its mirror image, along
/// a spanning forest. They are centred on zero in each tree.
std::vector<double> potentials_of(const Matrix<double>& costs) {
  const Pattern& pattern = costs.pattern;
  std::vector<double> potentials(pattern.n);
  std::vector<bool> reached(pattern.n);
  for (Index root = 0; root < pattern.n; ++root) {
    if (reached[root]) continue;
    reached[root] = true;
    std::vector<Index> tree{root};
    for (std::size_t next = 0; next < tree.size(); ++next) {
      const Index i = tree[next];
      for (Offset e = pattern.column_starts[i]; e < pattern.column_starts[i + 1]; ++e) {
        const Index j = pattern.rows[e];
        const Offset mirror = place_of(pattern, i, j);
        if (reached[j] || mirror == pattern.column_starts[j + 1] || pattern.rows[mirror] != i)
          continue;
        reached[j] = true;
        potentials[j] = potentials[i] + (costs.values[mirror] - costs.values[e]) / 2;
        tree.push_back(j);
      }
    }
    const auto [low, high] = std::ranges::minmax(tree, {}, [&](Index i) { return potentials[i]; });
    const double centre = (potentials[low] + potentials[high]) / 2;
    for (const Index i : tree) potentials[i] -= centre;
  }
  return potentials;
}

/// Around a ring, a drift has no potential, and the entries that close the ring would grow.
bool evens_out(const Matrix<double>& costs, std::span<const double> potentials) {
  double largest = -HUGE_VAL;
  for_each_entry(costs.pattern, [&](Offset e, Index j, Index i) {
    largest = std::max(largest, potentials[i] - potentials[j] - costs.values[e]);
  });
  return largest <= least_range && 2 * std::ranges::max(potentials) > least_range &&
         are_moderate(potentials);
}

}  // namespace

template <class T>
bool balance_by_similarity(const Input<T>& input, Scaling& scaling, const Comm& comm) {
  const Matrix<double> costs = gather_costs(input, scaling, comm);
  std::vector<double> potentials = comm.root() ? potentials_of(costs) : std::vector<double>();
  if (!comm.any(comm.root() && evens_out(costs, potentials))) return false;
  if (scaling.distinct_columns.empty()) scaling.distinct_columns = scaling.rows;
  scale_by_exponents(potentials, input.lines(), scaling.rows);
  for (double& exponent : potentials) exponent = -exponent;
  scale_by_exponents(potentials, input.lines(), scaling.distinct_columns);
  return true;
}

STARINV_INSTANTIATE(balance_by_similarity);

}  // namespace starinv
