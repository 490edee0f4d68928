// The arithmetic of X = Z B Z', where Z = inv(A) and Z' = inv(A').
// docs/design/architecture.md describes the two passes.
//
// If X is symmetric or Hermitian, A' is the same reflection of A, and X has one side. If X is
// general, A is too and A' = A. Side 1 then takes the steps of side 0, for the transposes.
// S is the pivot block A(K,K) as the elimination has left it, and C are the rows below it.
#pragma once

#include "kernels/pivot.hpp"
#include "kernels/submatrix.hpp"
#include "layout/layout.hpp"

namespace starinv {

struct SandwichKind {
  Symmetry of_a;
  Symmetry of_x;

  bool two_sided() const { return of_x == Symmetry::general; }
  int sides() const { return sides_of(of_x); }
  Op op() const { return reflection(of_x); }
  /// L̂' is the L̂ of this side of A's factor, and conjugated if the next says so.
  int right_side(int side) const { return two_sided() ? side : sides_of(of_a) - 1; }
  bool conjugates() const { return reflection(of_a) != op(); }
};

/// What the blocks below a pivot need of it, on one side.
template <class T>
struct PivotFactors {
  Dense<T> whole;          ///< B(K,K)
  Dense<T> right_inverse;  ///< inv(S')
};

/// Each block has one triangle of B(K,K). Side 0's becomes inv(S) B(K,K) inv(S').
template <class T>
void reduce_pivot(SandwichKind kind, BySide<Pivot<T>> factor, BySide<Dense<T>> blocks,
                  BySide<PivotFactors<T>> results, Scratch& scratch);

/// Gives `l` = L̂(C,K) and `h` = B(C,K) - ½ L̂ B(K,K), so that B(C,C) loses l op(h) + h op(l).
/// The panel B(C,K) becomes M = (L̂ B(K,K) - B(C,K)) inv(S').
template <class T>
void reduce_panel(Pivot<T> factor, Dense<T> factor_panel, PivotFactors<T> pivot, Dense<T> panel,
                  Dense<T> l, Dense<T> h, Scratch& scratch);

/// The blocks of some rows J in the terms of X(K,K). All but X are those of the last side.
template <class T>
struct DiagonalTerms {
  Packed<T> right_normalized;  ///< L̂'(J,K)
  Dense<T> x;
  Packed<T> m;
  Dense<T> z;  ///< Of side 0 if X has two sides.
};

/// target = beta target - Û X(J,K) - op(M) Z'(J,K); only the lower triangle if X has one side.
template <class T>
void update_sandwich_diagonal(SandwichKind kind, const DiagonalTerms<T>& terms, double beta,
                              Dense<T> target, Scratch& scratch);

/// The way up through subtree s. It writes the lower triangle of what B loses on the boundary.
template <class T>
void reduce_subtree(const Layout& layout, SubtreeId s, SandwichKind kind, BySide<T*> factor,
                    BySide<T*> panels, BySide<Dense<T>> contributions, Scratch& scratch);

/// One matrix on a subtree, and sources for it on the boundary.
template <class T>
struct OnSubtree {
  BySide<T*> panels;
  std::span<const Source<T>> sources;
};

/// The way down, which leaves X in its panels.
template <class T>
void complete_subtree(const Layout& layout, SubtreeId s, SandwichKind kind, BySide<T*> factor,
                      OnSubtree<T> z, OnSubtree<T> x, Scratch& scratch);

}  // namespace starinv
