// What is done with a factored pivot block.
#include <bit>

#include "kernels/pivot.hpp"

namespace starinv {
namespace {

/// panel = scaled D⁻¹ for a diagonal D. Returns whether no multiplier is above `most`.
template <class T>
bool divide_by_diagonal(const T* inverse_d, Dense<T> scaled, Dense<T> panel, double most) {
  // Gathering the signs of differences vectorises, as a maximum or a comparison would not.
  std::int64_t signs = 0;
  for (Index i = 0; i < panel.rows; ++i) {
    const T* __restrict from = scaled[i];
    T* __restrict to = panel[i];
    for (Index j = 0; j < panel.columns; ++j) {
      to[j] = times(from[j], inverse_d[j]);
      signs |= std::bit_cast<std::int64_t>(most - magnitude(to[j]));
    }
  }
  return signs >= 0;
}

/// For the blocks of order 2, which begin in the columns `pairs`.
template <class T>
void add_off_diagonal_terms(Pivot<T> pivot, Op op, std::span<const Index> pairs, Dense<T> scaled,
                            Dense<T> panel) {
  for (Index i = 0; i < panel.rows; ++i) {
    for (const Index j : pairs) {
      const T e = pivot.subdiagonal()[j];
      panel[i][j] += times(scaled[i][j + 1], e);
      panel[i][j + 1] += times(scaled[i][j], conjugate_if(op == Op::adjoint, e));
    }
  }
}

/// Gives column j of the panel what column source(j) has had.
template <class T>
void exchange_columns(Pivot<T> pivot, Dense<T> panel, Scratch::Frame& frame) {
  auto* moved = frame.take<Index>(pivot.width);
  auto* sources = frame.take<Index>(pivot.width);
  Index moves = 0;
  for (Index j = 0; j < pivot.width; ++j) {
    moved[moves] = j;
    sources[moves] = pivot.source(j);
    moves += sources[moves] != j ? 1 : 0;
  }
  T* taken = frame.take<T>(moves);
  for (Index i = 0; i < panel.rows && moves > 0; ++i) {
    for (Index at = 0; at < moves; ++at) taken[at] = panel[i][sources[at]];
    for (Index at = 0; at < moves; ++at) panel[i][moved[at]] = taken[at];
  }
}

/// B = D⁻¹ A.
template <class T>
void apply_inverse_d(Pivot<T> pivot, Op op, Dense<T> a, Dense<T> b) {
  for (Index i = 0; i < a.rows; ++i) {
    const T d = pivot.diagonal()[i];
    for (Index j = 0; j < a.columns; ++j) b[i][j] = times(d, a[i][j]);
    const T e = i > 0 ? pivot.subdiagonal()[i - 1] : T{};
    if (e == T{}) continue;
    for (Index j = 0; j < a.columns; ++j) {
      b[i][j] += times(e, a[i - 1][j]);
      b[i - 1][j] += times(conjugate_if(op == Op::adjoint, e), a[i][j]);
    }
  }
}

}  // namespace

template <class T>
Panel judge_columns(Pivot<T> pivot, Dense<T> panel, std::span<const Index> rows,
                    Stability stability, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  Panel outcome = Panel::unchanged;
  auto* inner = frame.take<double>(2 * pivot.width);
  const double* on_borders = inner + pivot.width;
  std::fill_n(inner, 2 * pivot.width, 0);
  for (Index i = 0; i < panel.rows; ++i) {
    const T* __restrict row = panel[i];
    double* __restrict maxima = inner + (stability.is_border(rows[i]) ? pivot.width : 0);
    for (Index j = 0; j < pivot.width; ++j) {
      const double size = magnitude(row[j]);
      maxima[j] = maxima[j] < size ? size : maxima[j];  // Vectorises, as std::max would not.
    }
  }
  // A border holds one mode. Where far more are soft, delaying them all would gain nothing.
  if (!stability.borders.empty()) {
    const auto is_soft = [&](T inverse) { return magnitude(inverse) * stability.policy.soft > 1; };
    const auto borders =
        std::ranges::count_if(rows, [&](Index i) { return stability.is_border(i); });
    if (std::count_if(pivot.diagonal(), pivot.diagonal() + 2 * pivot.width, is_soft) > 2 * borders)
      stability.policy.soft *= stability.policy.soft;
  }
  for (Index j = 0, last = 0; j < pivot.width; j = last + 1) {
    last = pivot.subdiagonal()[j] != T{} ? j + 1 : j;
    const Multipliers sizes{std::max(inner[j], inner[last]),
                            std::max(on_borders[j], on_borders[last])};
    const double largest = sizes.largest();
    const double inverse =
        std::max({magnitude(pivot.diagonal()[j]), magnitude(pivot.subdiagonal()[j]),
                  magnitude(pivot.diagonal()[last])});
    const bool tail = pivot.is_null(j) && largest * stand_in_pivot > stability.policy.smallest;
    if (!tail && stability.accepts(1 / inverse, sizes)) continue;
    stability.findings->note_multiplier(largest);
    Index i = 0;
    while (i + 1 < panel.rows &&
           std::max(magnitude(panel[i][j]), magnitude(panel[i][last])) < near_largest * largest)
      ++i;
    for (Index at = j; at <= last; ++at) {
      stability.findings->add({stability.first_column + pivot.source(at), rows[i],
                               static_cast<float>(largest),
                               tail ? Finding::has_tail : std::uint8_t{}});
    }
    if (!(largest > swamping_multiplier)) continue;
    clear(panel.block(0, j, panel.rows, last - j + 1));
    outcome = Panel::changed;
  }
  return outcome;
}

template <class T>
void factor_panel(Pivot<T> pivot, Op op, Dense<T> panel, std::span<const Index> rows,
                  Packed<T> packed, Stability stability, Scratch& scratch) {
  if (panel.rows == 0) return;
  Scratch::Frame frame(scratch);
  const Index w = pivot.width;
  const Dense<T> scaled = take_dense<T>(frame, panel.rows, w);
  exchange_columns(pivot, panel, frame);
  multiply_triangular(panel, pivot.block(), op, scaled, scratch);
  auto* pairs = frame.take<Index>(w);
  std::size_t paired = 0;
  bool harmless = !pivot.has_null();
  for (Index j = 0; j < w; ++j) {
    if (pivot.subdiagonal()[j] != T{}) pairs[paired++] = j;
  }
  // All passes over a few rows, while those are in the cache.
  for (Index i = 0; i < panel.rows; i += packed.panel_width) {
    const Dense<T> to = packed.panel(i);
    const Dense<T> some = scaled.block(i, 0, to.columns, w);
    const Dense<T> divided = panel.block(i, 0, some.rows, w);
    harmless &= divide_by_diagonal(pivot.diagonal(), some, divided, harmless_multiplier);
    if (paired > 0) add_off_diagonal_terms(pivot, op, {pairs, paired}, some, divided);
    pack(some, op, Packed<T>{to.data, to.rows, to.columns});
  }
  if (!harmless || paired > 0) judge_columns(pivot, panel, rows, stability, scratch);
}

template <class T>
void normalize(Pivot<T> pivot, Dense<T> panel, Packed<T> normalized, Scratch& scratch) {
  if (panel.rows == 0) return;
  Scratch::Frame frame(scratch);
  if (!pivot.permuted())
    return multiply_triangular(panel, pivot.block(), Op::none, bands_of(normalized, frame),
                               scratch);
  const Dense<T> product = take_dense<T>(frame, panel.rows, pivot.width);
  multiply_triangular(panel, pivot.block(), Op::none, product, scratch);
  T* row = frame.take<T>(pivot.width);
  for (Index i = 0; i < panel.rows; ++i) {
    std::copy_n(product[i], pivot.width, row);
    for (Index j = 0; j < pivot.width; ++j) product[i][pivot.source(j)] = row[j];
  }
  pack(product, Op::none, normalized);
}

template <class T>
void update_diagonal(Packed<T> normalized, Dense<T> inverse, Symmetry symmetry, double beta,
                     Dense<T> target, Scratch& scratch) {
  // Unless the matrix is general the sum of these terms is its own reflection, in which L̂ comes
  // last.
  if (symmetry != Symmetry::general) {
    return multiply(-1, patch_of(inverse, reflection(symmetry)), normalized, beta, target, scratch,
                    Triangle::lower);
  }
  Scratch::Frame frame(scratch);
  const Dense<T> unpacked = take_dense<T>(frame, normalized.rows, normalized.columns);
  unpack(normalized, unpacked);
  gemm(-1, unpacked, Op::transpose, inverse, Op::none, beta, target, scratch);
}

template <class T>
void invert_pivot(BySide<Pivot<T>> pivots, Symmetry symmetry, Scratch& scratch) {
  const auto [pivot, upper] = pivots;
  Scratch::Frame frame(scratch);
  const Index w = pivot.width;
  const Op op = reflection(symmetry);
  const bool general = symmetry == Symmetry::general;
  const Dense<T> right = take_dense<T>(frame, w, w);
  const Dense<T> inverse = take_dense<T>(frame, w, w);
  apply_inverse_d(pivot, op, pivot.block(), right);
  // U⁻¹ (D⁻¹ L⁻¹), by strips of rows that skip the zeros of U⁻¹.
  constexpr Index strip = 48;
  for (Index top = 0; top < w; top += strip) {
    const Index height = std::min(strip, w - top);
    const Index columns = general ? w : top + height;
    gemm(1, upper.block().block(top, top, w - top, height), op,
         right.block(top, 0, w - top, columns), Op::none, 0, inverse.block(top, 0, height, columns),
         scratch);
  }
  const Dense<T> block = pivot.block();
  if (!pivot.permuted() && !upper.permuted()) {
    for (Index i = 0; i < w; ++i) std::copy_n(inverse[i], general ? w : i + 1, block[i]);
    return;
  }
  if (!general) symmetrize(inverse, op);
  for (Index i = 0; i < w; ++i) {
    for (Index j = 0; j < w; ++j) block[upper.source(i)][pivot.source(j)] = inverse[i][j];
  }
}

STARINV_INSTANTIATE(judge_columns);
STARINV_INSTANTIATE(factor_panel);
STARINV_INSTANTIATE(normalize);
STARINV_INSTANTIATE(update_diagonal);
STARINV_INSTANTIATE(invert_pivot);

}  // namespace starinv
