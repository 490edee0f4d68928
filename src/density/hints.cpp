#include "density/hints.hpp"

namespace starinv {
namespace {

template <class T>
bool is_alike(const Pencil<T>& a, const Pencil<T>& b) {
  const auto shape = [](const Pencil<T>& of) {
    const Pattern& pattern = of.lower.pattern;
    return std::tie(of.weight, pattern.n, pattern.first_column, pattern.column_starts,
                    pattern.rows);
  };
  return shape(a) == shape(b);
}

/// Collective over the group.
template <class T>
double size_of_change(const Pencil<T>& pencil, std::span<const T> now, std::span<const T> before) {
  if (!pencil.analysis->comm().any(!std::ranges::equal(now, before))) return 0;
  const PencilLines lines(pencil);
  std::vector<double> sums = large_vector<double>(lines.pattern.n);
  for_each_entry(lines.pattern, [&](Offset e, Index i, Index j) {
    const double size = std::abs(now[e] - before[e]) / lines.norms[i] / lines.norms[j];
    sums[i] += size;
    if (i != j) sums[j] += size;
  });
  lines.shared.collect(sums.data(), std::plus());
  double largest = std::numeric_limits<double>::min();
  for (const double sum : sums) largest = std::max(largest, is_finite(sum) ? sum : HUGE_VAL);
  return largest;
}

}  // namespace

// What is left of a run of equal counts is its inside. The runs at the ends are endless.
void Hints::allow_for(double drift) {
  if (drift == 0) return;
  Counts left;
  for (auto first = counts.begin(), last = first; first != counts.end(); first = ++last) {
    const Count count = first->second;
    while (std::next(last) != counts.end() && std::next(last)->second.levels == count.levels)
      ++last;
    const Interval inside{first->first + drift, last->first - drift};
    if (count.levels == 0 || (count.levels < all.levels && inside.width() >= 0))
      left[inside.high] = count;
    if (count.levels == all.levels || (count.levels > 0 && inside.width() >= 0))
      left[inside.low] = count;
  }
  counts = std::move(left);
  spectrum_room -= drift;
  if (spectrum) spectrum = {spectrum->low - drift, spectrum->high + drift};
  if (spectrum_room < 0) spectrum.reset();
  energy -= drift;
}

void Hints::forget_levels() {
  counts.clear();
  spectrum.reset();
  energy = 0;
}

template <class T>
std::optional<Change> change_since(const Hints& hints, const Context<T>& context) {
  const Comm& world = context.groups.world();
  const auto* before = std::get_if<std::vector<Pencil<T>>>(&hints.pencils);
  if (world.any(before == nullptr || !std::ranges::equal(*before, context.pencils, is_alike<T>)))
    return std::nullopt;
  std::array<double, 2> sizes{};
  context.groups.own().together([&] {
    for (Index k = 0; k < count(context.pencils); ++k) {
      const Pencil<T>& pencil = context.pencils[k];
      const Pair<T>& old = (*before)[k].lower;
      sizes = {
          std::max(sizes[0], size_of_change<T>(pencil, pencil.lower.hamiltonian, old.hamiltonian)),
          std::max(sizes[1], size_of_change<T>(pencil, pencil.lower.overlap, old.overlap))};
    }
  });
  world.reduce(Comm::Op::max, std::span<double>(sizes));
  return Change{sizes[0], sizes[1]};
}

std::optional<Count> implied_count(const Counts& counts, double shift, Count all) {
  const auto next = counts.lower_bound(shift);
  const Count above = next == counts.end() ? all : next->second;
  const Count below = next == counts.begin() ? Count{} : std::prev(next)->second;
  if (below.levels == above.levels || (next != counts.end() && next->first == shift)) return above;
  return std::nullopt;
}

STARINV_INSTANTIATE(change_since);

}  // namespace starinv
