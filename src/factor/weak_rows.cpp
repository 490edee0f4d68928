#include "factor/weak_rows.hpp"

#include "sparse/entries.hpp"

namespace starinv {
namespace {

struct Tie {
  Index earlier;  ///< In elimination numbering, as is `later`.
  Index later;
  float strength;
};

/// Keeps the ties that are about as strong in both directions. Elsewhere the rows and the columns
/// that fail differ, which delays mend poorly.
void keep_mutual(std::vector<Tie>& ties) {
  std::ranges::sort(ties, {},
                    [](const Tie& t) { return std::tuple(t.earlier, t.later, t.strength); });
  std::size_t kept = 0;
  for (std::size_t at = 0; at + 1 < ties.size(); ++at) {
    if (ties[at].earlier == ties[at + 1].earlier && ties[at].later == ties[at + 1].later &&
        ties[at + 1].strength <= 1.5 * ties[at].strength)
      ties[kept++] = ties[at];
  }
  ties.resize(kept);
}

/// The entries that could pair a weak row, the most desirable first, on rank 0.
template <class T>
std::vector<Tie> gather_ties(const MatrixView<T>& a, const Balance& balanced, double weak,
                             const Structure& structure, const Comm& comm) {
  constexpr double least_strength = 0.05;
  const Scaling& scaling = balanced.scaling;
  const std::vector<double>& diagonal = balanced.diagonal;
  std::vector<Tie> ties;
  for_each_entry(a.pattern, [&](Offset e, Index i, Index j) {
    if (i == j || std::min(diagonal[i], diagonal[j]) >= weak) return;
    const double strength = magnitude(a.values[e]) * scaling.rows[i] * scaling.columns()[j];
    if (strength < least_strength) return;
    const auto [earlier, later] = std::minmax(structure.position[i], structure.position[j]);
    // A pair that costs no fill is worth one twice as strong.
    const bool free = structure.supernode_of[earlier] == structure.supernode_of[later] ||
                      diagonal[structure.order[earlier]] >= weak;
    ties.push_back({earlier, later, static_cast<float>(free ? 2 * strength : strength)});
  });
  ties = comm.gather<Tie>(ties);
  if (a.symmetry == Symmetry::general) keep_mutual(ties);
  std::sort(ties.begin(), ties.end(), [](const Tie& x, const Tie& y) {
    return std::tie(y.strength, x.later, y.earlier) < std::tie(x.strength, y.later, x.earlier);
  });
  return ties;
}

}  // namespace

template <class T>
Pairs pair_weak_rows(const MatrixView<T>& a, const Balance& balanced, double weak,
                     const Structure& structure, const Comm& comm) {
  Pairs pairs{.left_alone = balanced.weak_rows(weak)};
  if (pairs.left_alone == 0) return pairs;
  const auto is_weak = [&](Index j) { return balanced.diagonal[structure.order[j]] < weak; };
  // A greedy matching: whatever it misses, the review of the first attempt finds.
  std::vector<bool> paired(structure.n(), false);
  std::vector<bool> tied(structure.n(), false);
  for (const Tie& tie : gather_ties(a, balanced, weak, structure, comm)) {
    for (const Index j : {tie.earlier, tie.later}) {
      pairs.left_alone -= !tied[j] && is_weak(j) ? 1 : 0;
      tied[j] = true;
    }
    if (paired[tie.earlier] || paired[tie.later]) continue;
    paired[tie.earlier] = paired[tie.later] = true;
    const Index target = structure.supernode_of[tie.later];
    if (is_weak(tie.earlier) && structure.supernode_of[tie.earlier] != target)
      pairs.delays.push_back({tie.earlier, target});
  }
  comm.broadcast(pairs.delays);
  comm.broadcast_value(pairs.left_alone);
  return pairs;
}

template Pairs pair_weak_rows(const MatrixView<double>&, const Balance&, double, const Structure&,
                              const Comm&);
template Pairs pair_weak_rows(const MatrixView<Complex>&, const Balance&, double, const Structure&,
                              const Comm&);

}  // namespace starinv
