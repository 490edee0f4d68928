#include "kernels/submatrix.hpp"

#include "base/search.hpp"
#include "kernels/pairing.hpp"
#include "kernels/product/sieve.hpp"
#include "kernels/product/versions.hpp"

namespace starinv {
namespace {

/// Where a block holds the wanted indices. A tile holds all of those that lie within its range,
/// since they are rows of an earlier block column and have its place on the grid.
Axis axis_of(std::span<const Index> wanted, std::span<const Index> held, Offset stride,
             Scratch::Frame& frame) {
  const Index first = position_of(wanted, held.front());
  const Index size = position_of(wanted, held.back() + 1) - first;
  if (size == 0) return {};
  wanted = wanted.subspan(first, size);
  Index at = position_of(held, wanted.front());
  STARINV_ASSERT(at + size <= count(held));
  if (held[at + size - 1] == wanted.back()) return {first, size, stride, nullptr, at * stride};
  auto* positions = frame.take<Index>(size);
  for (Index i = 0; i < size; ++i) {
    at = skip_to(held, at, wanted[i]);
    STARINV_ASSERT(held[at] == wanted[i]);
    positions[i] = at++;
  }
  return {first, size, stride, positions};
}

/// Whether any wanted index lies between the first and the last that is held.
bool overlaps(std::span<const Index> wanted, std::span<const Index> held) {
  return position_of(wanted, held.front()) < position_of(wanted, held.back() + 1);
}

/// The part's rows become the target's columns.
template <class T>
void gather_reflected(Submatrix<T> part, Op op, Submatrix<T> target, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Pairing columns(part.columns, target.rows, frame);
  if (columns.size() == 0) return;
  const Pairing rows(part.rows, target.columns, frame);
  constexpr Index together = 8;  // Rows that are read at once, so that whole lines are written.
  for (Index top = 0; top < rows.size(); top += together) {
    const T* from[together];
    Index to[together];
    for (Index i = 0; i < together; ++i) {
      const Index pair = std::min(top + i, rows.size() - 1);
      from[i] = part.dense()[rows.first(pair)];
      to[i] = rows.second(pair);
    }
    for (Index j = 0; j < columns.size(); ++j) {
      T* row = target.dense()[columns.second(j)];
      for (Index i = 0; i < together; ++i)
        row[to[i]] = conjugate_if(op == Op::adjoint, from[i][columns.first(j)]);
    }
  }
}

/// Calls move(entry of the source, entry of the target) for those that they have in common.
template <class T, class Move>
void for_each_common(Submatrix<T> source, Submatrix<T> target, Scratch& scratch, Move move) {
  Scratch::Frame frame(scratch);
  const Pairing columns(source.columns, target.columns, frame);
  if (columns.size() == 0) return;
  const Pairing rows(source.rows, target.rows, frame);
  for (Index i = 0; i < rows.size(); ++i) {
    columns.for_each(source.dense()[rows.first(i)], target.dense()[rows.second(i)], columns.size(),
                     move);
  }
}

/// A tile enters many products, so the sizes of its small blocks are kept.
class KeptSizes {
 public:
  KeptSizes(Index rows, Index columns, Index depth)
      : skipping_(kernel_.real != nullptr ? SkippingScope::current(rows, columns, depth)
                                          : nullptr) {}

  template <class T>
  Cells cells(const Submatrix<T>& tile, bool reflected) const {
    return {find(tile, false, [&] { return measure_cells(tile.dense(), kernel_); }),
            count(tile.columns), reflected};
  }

  template <class T>
  const Magnitude* strips(const Submatrix<T>& tile, Packed<T> packed) const {
    return find(tile, true, [&] { return measure_strips(packed, kernel_); });
  }

 private:
  template <class T, class Measure>
  const Magnitude* find(const Submatrix<T>& tile, bool packed, Measure measure) const {
    if (skipping_ == nullptr) return nullptr;
    return skipping_->sizes_of({tile.rows.front(), tile.columns.front(), tile.side, packed},
                               measure);
  }

  const Kernel& kernel_ = chosen_kernel();
  Skipping* skipping_;
};

}  // namespace

template <class T>
void gather(std::span<const Source<T>> sources, Op reflection, Submatrix<T> target,
            Scratch& scratch) {
  for (const Source<T>& source : sources) {
    if (source.direct())
      for_each_common(source.part, target, scratch, [](T from, T& to) { to = from; });
    if (source.reflected()) gather_reflected(source.part, reflection, target, scratch);
  }
}

template <class T>
void scatter_add(Submatrix<T> source, Submatrix<T> target, Scratch& scratch) {
  for_each_common(source, target, scratch, [](T from, T& to) { to += from; });
}

template <class T>
void multiply_gathered(std::span<const Source<T>> sources, Op reflection, Submatrix<T> normalized,
                       double beta, Submatrix<T> target, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  auto* patches = frame.take<Patch<T>>(2 * sources.size());
  std::size_t found = 0;
  Offset area = 0;
  const KeptSizes sizes(count(target.rows), count(target.columns), count(normalized.rows));
  const auto add = [&](const Patch<T>& patch) {
    patches[found] = patch;
    found += patch.rows.size > 0 ? 1 : 0;
    area += Offset{patch.rows.size} * patch.columns.size;
  };
  for (const Source<T>& source : sources) {
    const Submatrix<T>& part = source.part;
    const Offset stride = count(part.columns);
    // Columns come first: only if they are wanted must the rows be there. In a mirror it is the
    // other way round, so a source whose rows are not wanted is passed over.
    const bool direct = source.direct() && overlaps(target.rows, part.rows);
    const bool reflected = source.reflected() && overlaps(normalized.rows, part.rows);
    const Axis across = direct ? axis_of(normalized.rows, part.columns, 1, frame) : Axis{};
    if (across.size > 0)
      add({part.data, axis_of(target.rows, part.rows, stride, frame), across, false,
           sizes.cells(part, false)});
    const Axis down = reflected ? axis_of(target.rows, part.columns, 1, frame) : Axis{};
    const Axis along = down.size > 0 ? axis_of(normalized.rows, part.rows, stride, frame) : Axis{};
    if (along.size > 0)
      add({part.data, down, along, reflection == Op::adjoint, sizes.cells(part, true)});
  }
  STARINV_ASSERT(area == Offset{count(target.rows)} * count(normalized.rows));
  const Band<T> band = band_of(target.dense(), frame);
  multiply<T>({count(target.rows),
               -1,
               {patches, found},
               normalized.packed(),
               beta,
               {&band, 1},
               Triangle::both,
               sizes.strips(normalized, normalized.packed())},
              scratch);
}

template <class T>
void subtract_product(Submatrix<T> l, Submatrix<T> scaled, std::span<const Submatrix<T>> targets,
                      Scratch& scratch) {
  Scratch::Frame frame(scratch);
  // The targets of one block column follow one another, from its pivot down, and form one band.
  auto* bands = frame.take<Band<T>>(targets.size());
  std::size_t found = 0;
  T** rows = nullptr;
  for (std::size_t t = 0; t < targets.size(); ++t) {
    const Submatrix<T>& target = targets[t];
    const Axis down = axis_of(l.rows, target.rows, count(target.columns), frame);
    if (t == 0 || target.columns.front() != targets[t - 1].columns.front()) {
      const bool pivot = target.rows.front() == target.columns.front();
      rows = frame.take<T*>(l.rows.size());
      bands[found++] = {axis_of(scaled.rows, target.columns, 1, frame), rows, down.first,
                        pivot ? Triangle::lower : Triangle::both};
    }
    for (Index i = down.first; i < down.end(); ++i) rows[i] = target.data + down.offset(i);
  }
  const KeptSizes sizes(count(l.rows), count(scaled.rows), count(l.columns));
  Patch<T> panel = patch_of(l.dense(), Op::none);
  panel.cells = sizes.cells(l, false);
  const Packed<T> b = scaled.packed_reflection();
  multiply<T>({count(l.rows),
               -1,
               {&panel, 1},
               b,
               1,
               {bands, found},
               Triangle::both,
               sizes.strips(scaled, b)},
              scratch);
}

STARINV_INSTANTIATE(gather);
STARINV_INSTANTIATE(scatter_add);
STARINV_INSTANTIATE(multiply_gathered);
STARINV_INSTANTIATE(subtract_product);

}  // namespace starinv
