// Which triangles a matrix holds, if whole blocks on the diagonal may come with one of them.
#include "sparse/columns.hpp"
#include "sparse/symmetry.hpp"

namespace starinv {
namespace {

/// Larger diagonal blocks count only if they are full, or they would be the fields of a system.
constexpr Index largest_sparse_block = 64;

/// The orders of equal blocks that fill the diagonal.
std::vector<Index> block_orders(Index n) {
  std::vector<Index> orders;
  for (Index order = 2; order <= n / order; ++order) {
    if (n % order == 0) orders.insert(orders.end(), {order, n / order});
  }
  return orders;
}

/// Whether all entries on this side of the diagonal lie in the blocks. Most matrices show in their
/// first columns that they do not.
bool stays_in_blocks(const PatternView& pattern, Triangles side, Index order) {
  for (Index j = 0; j < pattern.columns(); ++j) {
    const Index column = pattern.first_column + j;
    const Index first = column - column % order;
    Index least = column;
    Index most = column;
    for (Offset k = pattern.column_starts[j]; k < pattern.column_starts[j + 1]; ++k) {
      least = std::min(least, pattern.rows[k]);
      most = std::max(most, pattern.rows[k]);
    }
    const Index gap = side == Triangles::lower ? first + order - 1 - most : least - first;
    if (gap < 0 || (gap > 0 && order > largest_sparse_block)) return false;
  }
  return true;
}

/// Whether the entries on the `minor` side add nothing to those on the other, which go further.
template <class T>
bool repeats_other_side(const MatrixView<T>& matrix, Triangles minor, Index order,
                        const Comm& comm) {
  const auto inside = [&](Index i, Index j) { return i / order == j / order; };
  if (!has_nonzero(matrix, comm, std::not_fn(inside))) return false;
  const auto on_minor = [&](Index i, Index j) { return minor == Triangles::lower ? i > j : i < j; };
  if (!has_nonzero(matrix, comm, on_minor)) return true;
  Matrix<T> blocks = filtered(matrix, inside);
  for (const Symmetry symmetry : {Symmetry::symmetric, Symmetry::hermitian}) {
    if (matrix.symmetry != Symmetry::general && matrix.symmetry != symmetry) continue;
    blocks.symmetry = symmetry;
    if (fold(blocks.view(), Triangles::both, comm).capped.size <= nearly) return true;
  }
  return false;
}

}  // namespace

template <class T>
Triangles stored_triangles(const MatrixView<T>& matrix, const Comm& comm) {
  const Triangles sides = triangles_of(matrix.pattern, comm);
  if (sides != Triangles::both) return sides;
  const std::vector<Index> orders = block_orders(comm.max(matrix.pattern.n));
  std::vector<int> leaves;
  for (const Index order : orders) {
    for (const Triangles side : {Triangles::lower, Triangles::upper})
      leaves.push_back(stays_in_blocks(matrix.pattern, side, order) ? 0 : 1);
  }
  comm.reduce(Comm::Op::max, std::span(leaves));
  for (std::size_t k = 0; k < orders.size(); ++k) {
    if (leaves[2 * k] == leaves[2 * k + 1]) continue;
    const bool lower = leaves[2 * k] != 0;
    if (repeats_other_side(matrix, lower ? Triangles::upper : Triangles::lower, orders[k], comm))
      return lower ? Triangles::lower : Triangles::upper;
  }
  return Triangles::both;
}

STARINV_INSTANTIATE(stored_triangles);

}  // namespace starinv
