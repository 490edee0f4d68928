#pragma once

#include <span>
#include <vector>

#include "base/scalar.hpp"

namespace starinv {

/// The supernodes of the factor, in elimination numbering. A rank's share of it is a structure too,
/// which counts only its own columns and supernodes.
///
/// Supernodes are in postorder, and none is empty. The rows of a supernode are sorted, lie beyond
/// its columns, and are among the columns and rows of its parent. A root has no rows.
struct Structure {
  std::vector<Index> order;     ///< The user's index of each column.
  std::vector<Index> position;  ///< Its inverse. Empty in a share.

  std::vector<Index> first{0};      ///< First column of each supernode, and n.
  std::vector<Index> supernode_of;  ///< For each column.
  std::vector<Index> parent;        ///< -1 for a root.
  std::vector<Offset> row_starts{0};
  std::vector<Index> row_indices;

  Index n() const { return first.back(); }
  Index supernodes() const { return count(parent); }
  Index width(Index k) const { return first[k + 1] - first[k]; }
  Index height(Index k) const { return static_cast<Index>(row_starts[k + 1] - row_starts[k]); }
  std::span<const Index> rows(Index k) const {
    return {row_indices.data() + row_starts[k], static_cast<std::size_t>(height(k))};
  }

  /// Fills `position` and `supernode_of` from the rest.
  void index();
  /// Only the second.
  void index_share();

  /// Whether the orders, the tree and the ends of the row lists are as described above.
  bool is_sound() const;

  // Totals for a real symmetric matrix.
  Offset factor_nnz() const;
  double factor_flops() const;
  double invert_flops() const;
};

/// LDLᵀ of a supernode with w columns and r rows: the pivot block, the panel and the update.
inline double factor_flops(double w, double r) { return w * w * w / 3 + r * w * w + r * r * w; }

/// Its inversion: the pivot block, normalising, the diagonal update and Z(C,C) L̂.
inline double invert_flops(double w, double r) {
  return 2 * w * w * w / 3 + 2 * r * w * w + 2 * r * r * w;
}

}  // namespace starinv
