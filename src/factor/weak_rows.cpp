#include "factor/weak_rows.hpp"

#include "sparse/entries.hpp"

namespace starinv {
namespace {

/// Two rows are tied if each sees the other about as strongly.
constexpr double like_strength = 1.5;

struct Tie {
  Index earlier;  ///< In elimination numbering, as is `later`.
  Index later;
  float strength;
  bool earlier_weak;
  bool later_weak;
};

/// Keeps the ties that are about as strong in both directions. Elsewhere the rows and the columns
/// that fail differ, which delays mend poorly.
void keep_mutual(std::vector<Tie>& ties) {
  std::ranges::sort(ties, {},
                    [](const Tie& t) { return std::tuple(t.earlier, t.later, t.strength); });
  std::size_t kept = 0;
  for (std::size_t at = 0; at + 1 < ties.size(); ++at) {
    if (ties[at].earlier == ties[at + 1].earlier && ties[at].later == ties[at + 1].later &&
        ties[at + 1].strength <= like_strength * ties[at].strength)
      ties[kept++] = ties[at];
  }
  ties.resize(kept);
}

/// The entries that could pair a weak row, the most desirable first, on rank 0.
template <class T>
std::vector<Tie> gather_ties(const Input<T>& input, std::span<const double> diagonal, double weak,
                             const Structure& structure, const Comm& comm, int threads) {
  constexpr double least_strength = 0.05;
  const Scaling& scaling = input.scaling;
  const MatrixView<T> a = input.view();
  const auto find = [&](Offset begin, Offset end) {
    std::vector<Tie> ties;  // In the user's numbering, on their way.
    for_each_entry(a.pattern, begin, end, [&](Offset e, Index i, Index j) {
      if (i == j || std::min(diagonal[i], diagonal[j]) >= weak) return;
      const double strength = magnitude(a.values[e]) * scaling.rows[i] * scaling.columns()[j];
      if (strength < least_strength) return;
      ties.push_back({input.lines().user(i), input.lines().user(j), static_cast<float>(strength),
                      diagonal[i] < weak, diagonal[j] < weak});
    });
    return ties;
  };
  std::vector<Tie> ties =
      comm.gather<Tie>(parallel_collect(threads, entries_of(a.pattern), entries_per_piece, find));
  for (Tie& tie : ties) {
    tie.earlier = structure.position[tie.earlier];
    tie.later = structure.position[tie.later];
    if (tie.earlier > tie.later)
      tie = {tie.later, tie.earlier, tie.strength, tie.later_weak, tie.earlier_weak};
    // A pair that costs no fill is worth one twice as strong.
    if (structure.supernode_of[tie.earlier] == structure.supernode_of[tie.later] ||
        !tie.earlier_weak)
      tie.strength *= 2;
  }
  if (a.symmetry == Symmetry::general) keep_mutual(ties);
  std::sort(ties.begin(), ties.end(), [](const Tie& x, const Tie& y) {
    return std::tie(y.strength, x.later, y.earlier) < std::tie(x.strength, y.later, x.earlier);
  });
  return ties;
}

}  // namespace

template <class T>
std::vector<Delay> pair_weak_rows(const Input<T>& input, std::span<const double> diagonal,
                                  double weak, const Structure& structure, const Comm& comm,
                                  int threads) {
  std::vector<Delay> delays;
  // A greedy matching: whatever it misses, the factorization finds.
  std::vector<bool> paired(comm.root() ? structure.n() : 0, false);
  for (const Tie& tie : gather_ties(input, diagonal, weak, structure, comm, threads)) {
    if (paired[tie.earlier] || paired[tie.later]) continue;
    paired[tie.earlier] = paired[tie.later] = true;
    const Index target = structure.supernode_of[tie.later];
    if (tie.earlier_weak && structure.supernode_of[tie.earlier] != target)
      delays.push_back({tie.earlier, target});
  }
  return delays;
}

STARINV_INSTANTIATE(pair_weak_rows);

}  // namespace starinv
