#include "kernels/sandwich.hpp"

namespace starinv {
namespace {

/// C = alpha A B + beta C. Where B is tiny, a product's set-up would outweigh its arithmetic.
template <class T>
void times_square(double alpha, Dense<T> a, Dense<T> b, double beta, Dense<T> c, Scratch& scratch) {
  constexpr Offset few_terms = 256;
  if (Offset{a.rows} * b.rows * b.rows > few_terms)
    return gemm(alpha, a, Op::none, b, Op::none, beta, c, scratch);
  for (Index i = 0; i < c.rows; ++i) {
    for (Index j = 0; j < c.columns; ++j) {
      T sum = 0;
      for (Index k = 0; k < b.rows; ++k) sum += times(a[i][k], b[k][j]);
      c[i][j] = alpha * sum + (beta == 0 ? T{} : c[i][j]);
    }
  }
}

}  // namespace

template <class T>
void reduce_pivot(SandwichKind kind, BySide<Pivot<T>> factor, BySide<Dense<T>> blocks,
                  BySide<PivotFactors<T>> results, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Index w = factor[0].width;
  const Offset size = Offset{w} * (w + pivot_extra_rows);
  const Pivot<T> inverse{frame.take<T>(size), w};
  std::copy_n(factor[0].data, size, inverse.data);
  invert_pivot<T>({inverse, factor[1]}, kind.of_a, scratch);
  if (kind.of_a != Symmetry::general) symmetrize(inverse.block(), reflection(kind.of_a));

  const auto [whole, right_inverse] = results[0];
  copy(blocks[kind.sides() - 1], kind.op(), whole);
  for (Index i = 0; i < w; ++i) std::copy_n(blocks[0][i], i + 1, whole[i]);
  if (kind.two_sided()) {
    copy(whole, Op::transpose, results[1].whole);
    copy(inverse.block(), Op::transpose, results[1].right_inverse);
  } else {
    symmetrize(whole, kind.op());
  }
  copy(inverse.block(), kind.two_sided() ? Op::none : kind.op(), right_inverse);
  const Dense<T> left = take_dense<T>(frame, w, w);
  times_square(1, inverse.block(), whole, 0, left, scratch);
  times_square(1, left, right_inverse, 0, blocks[0], scratch);
  if (!kind.two_sided()) symmetrize(blocks[0], kind.op());
}

template <class T>
void reduce_panel(Pivot<T> factor, Dense<T> factor_panel, PivotFactors<T> pivot, Dense<T> panel,
                  Dense<T> l, Dense<T> h, Scratch& scratch) {
  if (panel.rows == 0) return;
  Scratch::Frame frame(scratch);
  const Packed<T> normalized = take_packed<T>(frame, panel.rows, panel.columns);
  normalize(factor, factor_panel, normalized, scratch);
  unpack(normalized, l);
  const Dense<T> rest{normalized.data, panel.rows, panel.columns};
  times_square(-1, l, pivot.whole, 0, rest, scratch);
  for (Index i = 0; i < panel.rows; ++i) {
    for (Index j = 0; j < panel.columns; ++j) {
      h[i][j] = panel[i][j] + 0.5 * rest[i][j];
      rest[i][j] += panel[i][j];
    }
  }
  times_square(-1, rest, pivot.right_inverse, 0, panel, scratch);
}

// With one side, the sum is its own reflection: op(X) L̂' + op(Z') M, where op(Z'(J,K)) = Z(K,J).
template <class T>
void update_sandwich_diagonal(SandwichKind kind, const DiagonalTerms<T>& terms, double beta,
                              Dense<T> target, Scratch& scratch) {
  const bool transposed = !kind.two_sided() && kind.of_a == Symmetry::general;
  update_diagonal(terms.right_normalized, terms.x, kind.of_x, beta, target, scratch);
  update_diagonal(terms.m, terms.z, transposed ? Symmetry::symmetric : kind.of_a, 1, target,
                  scratch);
}

STARINV_INSTANTIATE(reduce_pivot);
STARINV_INSTANTIATE(reduce_panel);
STARINV_INSTANTIATE(update_sandwich_diagonal);

}  // namespace starinv
