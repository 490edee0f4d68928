// SuperLU_DIST's factorization M = L U without pivoting. Nothing else includes its headers.
#pragma once

#include <memory>

#include "base/comm.hpp"
#include "layout/layout.hpp"

namespace starinv {

/// SuperLU_DIST puts this in place of a smaller pivot, which keeps its factors finite.
inline constexpr double replaced_pivot = 1e-15;

/// What SuperLU_DIST's build and settings say.
struct SuperluSizes {
  Index relaxed_columns;  ///< A subtree of no more columns becomes one supernode.
  Index widest_supernode;
  Offset index_bytes;
  bool copies_complex_factors;  ///< As every version does real ones.
};
SuperluSizes superlu_sizes();

/// A part of a row of L, or of a column of U, within one of SuperLU_DIST's supernodes. It leaves
/// out the diagonal.
template <class T>
struct Line {
  Index index;  ///< Of that row or column.
  Index begin;  ///< It crosses the columns of L, or the rows of U, from here to `end`.
  Index end;
  Index stride;
  const T* values;

  T operator[](Index at) const { return values[Offset{at - begin} * stride]; }
};

/// Indices are in SuperLU_DIST's own order, a postorder of the one that it was given.
template <class T>
class SuperluFactors {
 public:
  /// Collective. The columns of `transposed` are this rank's rows of M, each with its diagonal
  /// entry. They are eliminated as the layout's structure says, on its grid.
  SuperluFactors(Matrix<T> transposed, const Layout& layout, const Comm& comm, int threads);
  SuperluFactors(const SuperluFactors&) = delete;
  SuperluFactors& operator=(const SuperluFactors&) = delete;
  ~SuperluFactors();

  Index supernodes() const { return count(first_) - 1; }
  Index first(Index s) const { return first_[s]; }
  /// The structure's number for each index.
  std::span<const Index> positions() const { return positions_; }
  Index replaced_pivots() const { return replaced_pivots_; }  ///< On this rank.

  /// The diagonal of U where this rank holds it, and zeros elsewhere.
  std::vector<T> own_pivots() const;

  /// What this rank holds of supernode s.
  void lower_lines(Index s, std::vector<Line<T>>& lines) const;
  void upper_lines(Index s, std::vector<Line<T>>& lines) const;

 private:
  struct Native;
  std::unique_ptr<Native> native_;
  std::vector<Index> first_;
  std::vector<Index> positions_;
  Index replaced_pivots_ = 0;
};

}  // namespace starinv
