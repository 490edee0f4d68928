// The factorization of a pivot block.
#include "kernels/exchanges.hpp"
#include "kernels/unblocked.hpp"

namespace starinv {
namespace {

Index half(Index n) {
  return (n / 2 + largest_unblocked - 1) / largest_unblocked * largest_unblocked;
}

/// Makes a block of its strict lower triangle.
template <class T>
void complete_unit_lower(Dense<T> a) {
  for (Index i = 0; i < a.rows; ++i) {
    for (Index j = i; j < a.rows; ++j) a[i][j] = i == j ? 1 : 0;
  }
}

/// With both diagonal halves inverted and L₂₁ in place: (L⁻¹)₂₁ = -L₂₂⁻¹ L₂₁ L₁₁⁻¹.
template <class T>
void join_inverses(Dense<T> a, Index h, Dense<T> work, Scratch& scratch) {
  const Index rest = a.rows - h;
  multiply_triangular(a.block(h, 0, rest, h), a.block(0, 0, h, h), Op::none, work, scratch);
  gemm(-1, a.block(h, h, rest, rest), Op::none, work, Op::none, 0, a.block(h, 0, rest, h), scratch);
  clear(a.block(0, h, h, rest));
}

template <class T>
void invert_unit_lower(Dense<T> a, Scratch& scratch) {
  if (a.rows <= largest_unblocked) {
    invert_strict_lower(a, a.rows);
    return complete_unit_lower(a);
  }
  const Index h = half(a.rows);
  const Index rest = a.rows - h;
  invert_unit_lower(a.block(0, 0, h, h), scratch);
  invert_unit_lower(a.block(h, h, rest, rest), scratch);
  Scratch::Frame frame(scratch);
  join_inverses(a, h, take_dense<T>(frame, rest, h), scratch);
}

/// LDLᴴ or LDU without exchanges, which gives up on a null pivot or on growth. No definite block
/// grows.
template <class T, int Sides>
struct Unpivoted {
  Op op;
  Unblocked<T, Sides> unblocked;
  Scratch& scratch;

  /// Leaves L⁻¹ in each side's block and D⁻¹ in `inverse_d`.
  bool factor(BySide<Dense<T>> a, T* inverse_d) const {
    const Index n = a[0].rows;
    if (n <= largest_unblocked) {
      const bool stable = unblocked.factor(a, n, inverse_d);
      for (int s = 0; s < Sides; ++s) complete_unit_lower(a[s]);
      return stable;
    }
    const Index h = half(n);
    const Index rest = n - h;
    const BySide<Dense<T>> leading{a[0].block(0, 0, h, h), a[1].block(0, 0, h, h)};
    const BySide<Dense<T>> below{a[0].block(h, 0, rest, h), a[1].block(h, 0, rest, h)};
    const BySide<Dense<T>> trailing{a[0].block(h, h, rest, rest), a[1].block(h, h, rest, rest)};
    if (!factor(leading, inverse_d)) return false;
    Scratch::Frame frame(scratch);
    BySide<Dense<T>> scaled;
    for (int s = 0; s < Sides; ++s) {
      scaled[s] = take_dense<T>(frame, rest, h);
      multiply_triangular(below[s], leading[Sides - 1 - s], op, scaled[s], scratch);
      if (!divide(scaled[s], inverse_d, below[s])) return false;
    }
    for (int s = 0; s < Sides; ++s) {
      gemm(-1, below[s], Op::none, scaled[Sides - 1 - s], op, 1, trailing[s], scratch,
           Triangle::lower);
    }
    if (!factor(trailing, inverse_d + h)) return false;
    for (int s = 0; s < Sides; ++s) join_inverses(a[s], h, scaled[s], scratch);
    return true;
  }

  /// l = scaled D⁻¹. Returns false on growth.
  bool divide(Dense<T> scaled, const T* inverse_d, Dense<T> l) const {
    bool grew = false;
    for (Index i = 0; i < l.rows; ++i) {
      for (Index j = 0; j < l.columns; ++j) {
        l[i][j] = times(scaled[i][j], inverse_d[j]);
        grew |= magnitude(l[i][j]) * magnitude(scaled[i][j]) > unblocked.most;
      }
    }
    return !grew;
  }
};

template <class T, int Sides>
void factor_sides(BySide<Pivot<T>> pivots, Symmetry symmetry, Stability stability,
                  Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Index w = pivots[0].width;
  const BySide<Dense<T>> blocks{pivots[0].block(), pivots[1].block()};
  for (int s = 0; s < Sides; ++s) pivots[s].set_identity_order();
  if (!stability.policy.always_exchange) {
    BySide<Dense<T>> original;
    for (int s = 0; s < Sides; ++s) {
      original[s] = take_dense<T>(frame, w, w);
      copy(blocks[s], Op::none, original[s]);
    }
    double largest = 0;
    for (Index i = 0; i < w; ++i) largest = std::max(largest, magnitude(blocks[0][i][i]));
    const UnpivotedLimits limits{stability.policy.smallest, growth_limit * largest};
    if (factor_unpivoted(blocks, symmetry, limits, pivots[0].diagonal(), scratch)) {
      if constexpr (Sides == 2) std::copy_n(pivots[0].diagonal(), w, pivots[1].diagonal());
      return;
    }
    for (int s = 0; s < Sides; ++s) copy(original[s], Op::none, blocks[s]);
  }
  if constexpr (Sides == 2) {
    factor_by_rook(pivots, stability, scratch);
  } else {
    factor_by_bunch_kaufman(pivots[0], reflection(symmetry), stability, scratch);
  }
  for (int s = 0; s < Sides; ++s) invert_unit_lower(blocks[s], scratch);
}

}  // namespace

template <class T>
bool factor_unpivoted(BySide<Dense<T>> blocks, Symmetry symmetry, UnpivotedLimits limits,
                      T* inverse_d, Scratch& scratch) {
  const Op op = reflection(symmetry);
  const bool hermitian = op == Op::adjoint;
  if (symmetry == Symmetry::general)
    return Unpivoted<T, 2>{op, {hermitian, limits.null, limits.most}, scratch}.factor(blocks,
                                                                                      inverse_d);
  return Unpivoted<T, 1>{op, {hermitian, limits.null, limits.most}, scratch}.factor(blocks,
                                                                                    inverse_d);
}

template <class T>
void factor_pivot(BySide<Pivot<T>> pivots, Symmetry symmetry, Stability stability,
                  Scratch& scratch) {
  const auto factor = symmetry == Symmetry::general ? factor_sides<T, 2> : factor_sides<T, 1>;
  factor(pivots, symmetry, stability, scratch);
}

template <class T>
void adopt_pivot(Pivot<T> pivot, Scratch& scratch) {
  pivot.set_identity_order();
  for (Index j = 0; j < pivot.width; ++j) pivot.diagonal()[j] = T{1} / pivot.block()[j][j];
  invert_unit_lower(pivot.block(), scratch);
}

STARINV_INSTANTIATE(factor_pivot);
STARINV_INSTANTIATE(factor_unpivoted);
STARINV_INSTANTIATE(adopt_pivot);

}  // namespace starinv
