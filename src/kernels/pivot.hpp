// The factored diagonal block of a supernode: Pᵀ A(K,K) P = L D Lᴴ (Lᵀ unless Hermitian).
//
// D has blocks of order 1 and 2. The blocks below hold L(I,K) = A(I,K) P L⁻ᴴ D⁻¹. A general matrix
// has A(K,K) = L D U with P = I, and a second Pivot made from Uᵀ.
#pragma once

#include <cstdint>

#include "kernels/product/product.hpp"

namespace starinv {

template <class T>
struct Pivot {
  T* data;
  Index width;

  /// A(K,K) before the factorization, L⁻¹ after it, and Z(K,K) after the inversion.
  Dense<T> block() const { return {data, width, width}; }
  /// The diagonal of D⁻¹.
  T* diagonal() const { return block()[width]; }
  /// D⁻¹(j + 1, j).
  T* subdiagonal() const { return block()[width + 1]; }
  /// Column j of A(K,K) P is column order()[j] of A(K,K). Kept as scalars to travel with the rest.
  T* order() const { return block()[width + 2]; }
  /// Where the rows below begin, in a subtree.
  Dense<T> below(Index height) const { return {block()[width + 3], height, width}; }

  Index source(Index j) const { return static_cast<Index>(std::real(order()[j])); }
  bool permuted() const {
    for (Index j = 0; j < width; ++j) {
      if (source(j) != j) return true;
    }
    return false;
  }
};

/// What the factorization found wrong with a column, as bits.
namespace verdict {
inline constexpr std::uint8_t large = 1;     ///< A multiplier is above PivotLimits::large.
inline constexpr std::uint8_t unstable = 2;  ///< And above PivotLimits::unstable.
/// So large that it would swamp the other columns. Like a null pivot's, this column is left out of
/// the elimination so that they can still be judged; the factor is then of no use.
inline constexpr std::uint8_t dropped = 4;
inline constexpr std::uint8_t null_pivot = 8;
inline constexpr std::uint8_t has_tail = 16;  ///< A null pivot with entries below the block.
}  // namespace verdict

/// In the scaled matrix, whose largest entries are near 1.
struct PivotLimits {
  double null = 1e-13;  ///< A smaller pivot counts as zero.
  double large = 30;
  double unstable = 30;
  double dropped = 1e7;  ///< Beyond a definite matrix's multipliers, which stay below 1 / √null.
  bool always_exchange = false;  ///< Bunch-Kaufman even where a block shows no growth without it.
};

/// For the columns of one supernode.
struct Stability {
  PivotLimits limits;
  std::uint8_t* verdicts;
};

/// Factors the lower triangle of the block: without exchanges if that is stable, else by bounded
/// Bunch-Kaufman.
template <class T>
void factor_pivot(Pivot<T> pivot, Op op, Stability stability, Scratch& scratch);

/// Makes a Pivot of a block that holds a unit L below its diagonal and D on it.
template <class T>
void adopt_pivot(Pivot<T> pivot, Scratch& scratch);

/// Turns A(I,K) into L(I,K), and gives `scaled` = op(L(I,K) D).
template <class T>
void factor_panel(Pivot<T> pivot, Op op, Dense<T> panel, Packed<T> scaled, Stability stability,
                  Scratch& scratch);

/// L̂(I,K) = L(I,K) L⁻¹ Pᵀ = A(I,K) inv(A(K,K)).
template <class T>
void normalize(Pivot<T> pivot, Dense<T> panel, Packed<T> normalized, Scratch& scratch);

/// B = D⁻¹ A.
template <class T>
void apply_inverse_d(Pivot<T> pivot, Op op, Dense<T> a, Dense<T> b);

/// Overwrites the block with inv(A(K,K)); only the lower triangle unless the matrix is general.
/// `upper` is the Pivot of Uᵀ, or else `pivot` itself.
template <class T>
void invert_pivot(Pivot<T> pivot, Pivot<T> upper, Symmetry symmetry, Scratch& scratch);

/// target = beta target - Û Z(J,K), with Û = op(normalized); the same triangles as above.
template <class T>
void update_diagonal(Packed<T> normalized, Dense<T> inverse, Symmetry symmetry, double beta,
                     Dense<T> target, Scratch& scratch);

}  // namespace starinv
