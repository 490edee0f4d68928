#include "factor/pivoting.hpp"

#include <map>

#include "factor/factorize.hpp"
#include "kernels/pivot.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

struct Tie {
  Index earlier;  ///< In elimination numbering, as is `later`.
  Index later;
  float strength;
};

/// The entries that could pair a weak row, the most desirable first, on rank 0.
template <class T>
std::vector<Tie> gather_ties(const MatrixView<T>& lower, const SymmetricScaling& scaling,
                             double weak, const Structure& structure, const Comm& comm) {
  constexpr double least_strength = 0.05;
  std::vector<Tie> ties;
  for_each_entry(lower.pattern, [&](Offset e, Index i, Index j) {
    if (i == j || std::min(scaling.diagonal[i], scaling.diagonal[j]) >= weak) return;
    const double strength = magnitude(lower.values[e]) * scaling.factors[i] * scaling.factors[j];
    if (strength < least_strength) return;
    const auto [earlier, later] = std::minmax(structure.position[i], structure.position[j]);
    // A pair that costs no fill is worth one twice as strong.
    const bool free = structure.supernode_of[earlier] == structure.supernode_of[later] ||
                      scaling.diagonal[structure.order[earlier]] >= weak;
    ties.push_back({earlier, later, static_cast<float>(free ? 2 * strength : strength)});
  });
  ties = comm.gather<Tie>(ties);
  std::sort(ties.begin(), ties.end(), [](const Tie& a, const Tie& b) {
    return std::tie(b.strength, a.later, b.earlier) < std::tie(a.strength, b.later, a.earlier);
  });
  return ties;
}

/// The columns with a verdict on any rank, with the bits of all.
std::map<Index, std::uint8_t> share_verdicts(std::span<const std::uint8_t> verdicts,
                                             const Comm& comm) {
  std::vector<std::array<Index, 2>> found;
  std::uint8_t any = 0;
  for (const std::uint8_t bits : verdicts) any |= bits;
  for (Index j = 0; any != 0 && j < count(verdicts); ++j) {
    if (verdicts[j] != 0) found.push_back({j, verdicts[j]});
  }
  found = comm.gather<std::array<Index, 2>>(found);
  comm.broadcast(found);
  std::map<Index, std::uint8_t> merged;
  for (const auto& [column, bits] : found) merged[column] |= bits;
  return merged;
}

}  // namespace

template <class T>
std::vector<Delay> pair_weak_rows(const MatrixView<T>& lower, const SymmetricScaling& scaling,
                                  double weak, const Structure& structure, const Comm& comm) {
  std::vector<Delay> delays;
  if (scaling.by_diagonal ||
      *std::min_element(scaling.diagonal.begin(), scaling.diagonal.end()) >= weak)
    return delays;
  // A greedy matching: whatever it misses, the review of the first attempt finds.
  std::vector<bool> paired(structure.n(), false);
  for (const Tie& tie : gather_ties(lower, scaling, weak, structure, comm)) {
    if (paired[tie.earlier] || paired[tie.later]) continue;
    paired[tie.earlier] = paired[tie.later] = true;
    const Index target = structure.supernode_of[tie.later];
    if (scaling.diagonal[structure.order[tie.earlier]] < weak &&
        structure.supernode_of[tie.earlier] != target) {
      delays.push_back({tie.earlier, target});
    }
  }
  comm.broadcast(delays);
  return delays;
}

std::vector<Delay> DelayPolicy::review(const Structure& structure,
                                       std::span<const std::uint8_t> verdicts,
                                       const std::function<bool()>& definite, const Comm& comm) {
  std::vector<Delay> delays;
  const auto bad = share_verdicts(verdicts, comm);
  std::uint8_t all = 0;
  for (const auto& entry : bad) all |= entry.second;
  // A definite matrix is stable whatever its multipliers.
  if (all <= verdict::large || (all == (verdict::large | verdict::unstable) && definite()))
    return delays;
  times_delayed_.resize(structure.n(), 0);
  // Above a column that was unstable or left out, a null pivot proves nothing.
  std::vector<bool> tainted(structure.supernodes(), false);
  for (const auto& [column, bits] : bad) {
    const Index k = structure.supernode_of[column];
    const Index row = structure.order[column];
    if (bits == verdict::null_pivot && !tainted[k]) fail_singular(row);
    for (Index up = structure.parent[k]; bits != verdict::large && up >= 0 && !tainted[up];
         up = structure.parent[up])
      tainted[up] = true;
    // To the parent, and twice as far with each relapse: a root takes any column.
    Index target = k;
    const int relapses = std::min<int>(times_delayed_[row]++, 30);
    for (Index levels = Index{1} << relapses; levels > 0 && structure.parent[target] >= 0;
         --levels) {
      target = structure.parent[target];
    }
    if (target != k) delays.push_back({column, target});
  }
  // Only values that overflowed can leave a verdict that no delay answers.
  if (delays.empty()) fail_singular(structure.order[bad.begin()->first]);
  return delays;
}

template std::vector<Delay> pair_weak_rows(const MatrixView<double>&, const SymmetricScaling&,
                                           double, const Structure&, const Comm&);
template std::vector<Delay> pair_weak_rows(const MatrixView<Complex>&, const SymmetricScaling&,
                                           double, const Structure&, const Comm&);

}  // namespace starinv
