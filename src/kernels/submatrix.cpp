#include "kernels/submatrix.hpp"

#include <optional>
#include <tuple>

namespace starinv {
namespace {

/// The entries that a block shares with a target: `first` counts in the block, `second` in the
/// target.
template <class T>
struct Overlap {
  Dense<T> block;
  std::vector<Run> rows;  ///< Of the block.
  std::vector<Run> columns;
  bool reflected;  ///< Its rows are columns of the target.

  Offset area() const {
    const auto length = [](const std::vector<Run>& runs) {
      Offset total = 0;
      for (const Run& run : runs) total += run.length;
      return total;
    };
    return length(rows) * length(columns);
  }
  bool is_rectangle() const { return rows.size() == 1 && columns.size() == 1; }
  Dense<T> rectangle() const {
    return block.block(rows[0].first, columns[0].first, rows[0].length, columns[0].length);
  }
};

template <class T>
Overlap<T> overlap_of(const Submatrix<T>& part, std::span<const Index> rows,
                      std::span<const Index> columns, bool reflected) {
  Overlap<T> overlap{
      part.dense(), {}, common_runs(part.columns, reflected ? rows : columns), reflected};
  if (!overlap.columns.empty()) overlap.rows = common_runs(part.rows, reflected ? columns : rows);
  return overlap;
}

template <class T>
std::vector<Overlap<T>> overlaps_of(std::span<const Source<T>> sources, std::span<const Index> rows,
                                    std::span<const Index> columns) {
  std::vector<Overlap<T>> overlaps;
  for (const Source<T>& source : sources) {
    for (const bool reflected : {false, true}) {
      if (!(reflected ? source.reflected() : source.direct())) continue;
      Overlap<T> overlap = overlap_of(source.part, rows, columns, reflected);
      if (!overlap.rows.empty()) overlaps.push_back(std::move(overlap));
    }
  }
  return overlaps;
}

/// Calls move(entry of the block, entry of the target) for an overlap that is not turned.
template <class T, class Move>
void for_each_entry(const Overlap<T>& overlap, Dense<T> target, Move move) {
  for (const Run& rows : overlap.rows) {
    for (Index i = 0; i < rows.length; ++i) {
      for (const Run& run : overlap.columns) {
        const T* __restrict from = overlap.block[rows.first + i] + run.first;
        T* __restrict to = target[rows.second + i] + run.second;
        for (Index j = 0; j < run.length; ++j) move(from[j], to[j]);
      }
    }
  }
}

/// With op other than none, the block's rows become the target's columns.
template <class T>
void copy_overlap(const Overlap<T>& overlap, Op op, Dense<T> target) {
  if (op == Op::none) return for_each_entry(overlap, target, [](T from, T& to) { to = from; });
  for (const Run& rows : overlap.rows) {
    for (const Run& run : overlap.columns) {
      copy(overlap.block.block(rows.first, run.first, rows.length, run.length), op,
           target.block(run.second, rows.second, run.length, rows.length));
    }
  }
}

/// Keeps the rows of a block whose indices lie in [low, high].
template <class T>
Submatrix<T> clip(Submatrix<T> a, Index low, Index high) {
  const auto begin = std::lower_bound(a.rows.begin(), a.rows.end(), low);
  const auto end = std::upper_bound(begin, a.rows.end(), high);
  return {a.dense()[static_cast<Index>(begin - a.rows.begin())], {begin, end}, a.columns};
}

/// The single rectangle of the targets that holds all of (rows, columns), if there is one.
template <class T>
std::optional<Dense<T>> whole_rectangle(std::span<const Submatrix<T>> targets,
                                        std::span<const Index> rows,
                                        std::span<const Index> columns) {
  if (targets.size() != 1) return std::nullopt;
  const Overlap<T> overlap = overlap_of(targets[0], rows, columns, false);
  if (!overlap.is_rectangle() || overlap.area() != Offset{count(rows)} * count(columns))
    return std::nullopt;
  return overlap.rectangle();
}

}  // namespace

std::vector<Run> common_runs(std::span<const Index> first, std::span<const Index> second) {
  std::vector<Run> runs;
  auto a = first.begin();
  auto b = second.begin();
  while (a != first.end() && b != second.end()) {
    if (*a < *b) {
      a = std::lower_bound(a, first.end(), *b);
    } else if (*b < *a) {
      b = std::lower_bound(b, second.end(), *a);
    } else {
      const auto ends = std::mismatch(a, first.end(), b, second.end());
      runs.push_back({static_cast<Index>(a - first.begin()), static_cast<Index>(b - second.begin()),
                      static_cast<Index>(ends.first - a)});
      std::tie(a, b) = ends;
    }
  }
  return runs;
}

template <class T>
void gather(std::span<const Source<T>> sources, Op reflection, Submatrix<T> target) {
  for (const Overlap<T>& overlap : overlaps_of(sources, target.rows, target.columns)) {
    copy_overlap(overlap, overlap.reflected ? reflection : Op::none, target.dense());
  }
}

template <class T>
void scatter_add(Submatrix<T> source, Submatrix<T> target) {
  for_each_entry(overlap_of(source, target.rows, target.columns, false), target.dense(),
                 [](T from, T& to) { to += from; });
}

template <class T>
void multiply_gathered(std::span<const Source<T>> sources, Op reflection,
                       std::span<const Index> rows, std::span<const Index> columns,
                       Dense<T> normalized, double beta, Dense<T> target, Scratch& scratch) {
  const std::vector<Overlap<T>> overlaps = overlaps_of(sources, rows, columns);
  // Gather the block or its reflection, whichever turns fewer entries; gemm turns it for nothing.
  Offset balance = 0;
  for (const Overlap<T>& overlap : overlaps)
    balance += overlap.area() * (overlap.reflected ? 1 : -1);
  const bool turned = balance > 0;

  Scratch::Frame frame(scratch);
  Dense<T> z;
  if (overlaps.size() == 1 && overlaps[0].is_rectangle()) {
    z = overlaps[0].rectangle();
  } else {
    z = take_dense<T>(frame, count(turned ? columns : rows), count(turned ? rows : columns));
    for (const Overlap<T>& overlap : overlaps) {
      copy_overlap(overlap, overlap.reflected == turned ? Op::none : reflection, z);
    }
  }
  gemm(-1, z, turned ? reflection : Op::none, normalized, Op::none, beta, target);
}

template <class T>
void subtract_product(Submatrix<T> l, Submatrix<T> scaled, Op reflection,
                      std::span<const Submatrix<T>> targets, Scratch& scratch) {
  const bool on_diagonal = l.rows.front() == scaled.rows.front();
  const auto product = on_diagonal ? gemm_lower<T> : gemm<T>;
  l = clip(l, scaled.rows.front(), l.rows.back());
  scaled = clip(scaled, 0, l.rows.back());
  if (const auto target = whole_rectangle(targets, l.rows, scaled.rows)) {
    return product(-1, l.dense(), Op::none, scaled.dense(), reflection, 1, *target);
  }
  Scratch::Frame frame(scratch);
  const Submatrix<T> update{frame.take<T>(l.rows.size() * scaled.rows.size()), l.rows, scaled.rows};
  product(-1, l.dense(), Op::none, scaled.dense(), reflection, 0, update.dense());
  for (const Submatrix<T>& target : targets) scatter_add(update, target);
}

template void gather(std::span<const Source<double>>, Op, Submatrix<double>);
template void gather(std::span<const Source<Complex>>, Op, Submatrix<Complex>);
template void scatter_add(Submatrix<double>, Submatrix<double>);
template void scatter_add(Submatrix<Complex>, Submatrix<Complex>);
template void multiply_gathered(std::span<const Source<double>>, Op, std::span<const Index>,
                                std::span<const Index>, Dense<double>, double, Dense<double>,
                                Scratch&);
template void multiply_gathered(std::span<const Source<Complex>>, Op, std::span<const Index>,
                                std::span<const Index>, Dense<Complex>, double, Dense<Complex>,
                                Scratch&);
template void subtract_product(Submatrix<double>, Submatrix<double>, Op,
                               std::span<const Submatrix<double>>, Scratch&);
template void subtract_product(Submatrix<Complex>, Submatrix<Complex>, Op,
                               std::span<const Submatrix<Complex>>, Scratch&);

}  // namespace starinv
