// The factored diagonal block of a supernode: Pᵀ A(K,K) P = L D Lᴴ (Lᵀ unless Hermitian).
//
// D has blocks of order 1 and 2. The blocks below hold L(I,K) = A(I,K) P L⁻ᴴ D⁻¹.
//
// A general matrix has Pᵀ A(K,K) Q = L D U with a diagonal D, and a second Pivot made from Uᵀ and
// Q. Its sides are each other's transposes, so each takes the steps of the symmetric case, with the
// other side in the place of Lᴴ. Before the factorization each holds one triangle, as a lower one.
#pragma once

#include "kernels/product/product.hpp"
#include "kernels/stability.hpp"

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
  bool is_null(Index j) const { return diagonal()[j] == 1 / stand_in_pivot; }
  bool has_null() const {
    return std::find(diagonal(), diagonal() + width, 1 / stand_in_pivot) != diagonal() + width;
  }
  /// And no blocks of order 2.
  void set_identity_order() const {
    for (Index j = 0; j < width; ++j) {
      subdiagonal()[j] = 0;
      order()[j] = j;
    }
  }
  bool permuted() const {
    for (Index j = 0; j < width; ++j) {
      if (source(j) != j) return true;
    }
    return false;
  }
};

/// Factors the block: without exchanges if that is stable, else by bounded Bunch-Kaufman or, if it
/// is general, by rook pivoting.
template <class T>
void factor_pivot(BySide<Pivot<T>> pivots, Symmetry symmetry, Stability stability,
                  Scratch& scratch);

struct UnpivotedLimits {
  double null;  ///< A smaller pivot counts as zero.
  double most;  ///< Bound on |l|² |d|.
};

/// The first try of factor_pivot(). Leaves L⁻¹ in each side's block and D⁻¹ in `inverse_d`, or
/// gives up on a null pivot or on growth.
template <class T>
bool factor_unpivoted(BySide<Dense<T>> blocks, Symmetry symmetry, UnpivotedLimits limits,
                      T* inverse_d, Scratch& scratch);

/// Makes a Pivot of a block that holds a unit L below its diagonal and D on it.
template <class T>
void adopt_pivot(Pivot<T> pivot, Scratch& scratch);

/// Turns A(I,K), whose rows are `rows`, into L(I,K), and gives `scaled` = op(L(I,K) D). The pivot
/// is that of the other side.
template <class T>
void factor_panel(Pivot<T> pivot, Op op, Dense<T> panel, std::span<const Index> rows,
                  Packed<T> scaled, Stability stability, Scratch& scratch);

enum class Panel { unchanged, changed };

/// Reports the columns of L(I,K) that have large multipliers, or a tail below a null pivot, and
/// clears those that would swamp the others.
template <class T>
Panel judge_columns(Pivot<T> pivot, Dense<T> panel, std::span<const Index> rows,
                    Stability stability, Scratch& scratch);

/// L̂(I,K) = L(I,K) L⁻¹ Pᵀ = A(I,K) inv(A(K,K)).
template <class T>
void normalize(Pivot<T> pivot, Dense<T> panel, Packed<T> normalized, Scratch& scratch);

/// Overwrites side 0's block with inv(A(K,K)); only the lower triangle unless the matrix is
/// general.
template <class T>
void invert_pivot(BySide<Pivot<T>> pivots, Symmetry symmetry, Scratch& scratch);

/// target = beta target - Û Z(J,K), with Û = op(normalized); the same triangles as above.
template <class T>
void update_diagonal(Packed<T> normalized, Dense<T> inverse, Symmetry symmetry, double beta,
                     Dense<T> target, Scratch& scratch);

}  // namespace starinv
