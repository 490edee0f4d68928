// Comparing a matrix with its transpose, or its conjugate transpose.
#pragma once

#include <bit>
#include <cstdint>

#include "base/hash.hpp"
#include "sparse/distributed.hpp"
#include "sparse/entries.hpp"

namespace starinv {

/// Up to this relative difference, two entries are equal but for rounding.
inline constexpr double rounding = 2e-14;
/// Up to this one, they may be the same number in single precision, or printed with six digits.
inline constexpr double nearly = 2e-5;

/// Tells in one pass, with no storage and no transposing, whether the two triangles are exact
/// mirror images: each entry's hash is added below the diagonal and subtracted above it. Unequal
/// triangles cancel with probability 2⁻⁶⁴.
class MirrorSum {
 public:
  explicit MirrorSum(Symmetry symmetry) : hermitian_(symmetry == Symmetry::hermitian) {}

  template <class T>
  void add(Index row, Index column, T value) {
    if (row < column) {
      sum_ -= hash(column, row, conjugate_if(hermitian_, value));
    } else if (row > column || (hermitian_ && std::imag(value) != 0)) {
      sum_ += hash(row, column, value);
    }
  }

  void add(const MirrorSum& other) { sum_ += other.sum_; }

  bool cancels(const Comm& comm) const {
    std::uint64_t total = 0;
    for (const std::uint64_t sum : comm.all_gather(sum_)) total += sum;
    return total == 0;
  }

 private:
  /// Adding 0 turns -0 into +0.
  static std::uint64_t bits(double x) { return std::bit_cast<std::uint64_t>(x + 0.0); }

  template <class T>
  static std::uint64_t hash(std::uint64_t row, std::uint64_t column, T value) {
    const std::uint64_t real = scramble(scramble(row << 32 | column) + bits(std::real(value)));
    return is_complex<T> ? scramble(real + bits(std::imag(value))) : real;
  }

  bool hermitian_;
  std::uint64_t sum_ = 0;
};

enum class Part { whole, real, imaginary };

/// The largest relative difference between an entry and its mirror image, over all ranks.
struct Mismatch {
  double size = 0;
  Index row = 0;
  Index column = 0;
  Part part = Part::whole;
};

template <class T>
struct Folded {
  Matrix<T> lower;
  /// Against the entry and the sizes of its two rows: what a claim of symmetry is held to.
  Mismatch mismatch;
  /// The same, where one huge diagonal entry does not excuse the ordinary entries beside it.
  Mismatch capped;
  /// Also small only if the mean has lost no tiny real or imaginary part.
  Mismatch strict;
};

/// What stands for the size of a row.
enum class RowSize {
  diagonal_entry,
  couplings,  ///< Its largest entry, where the diagonal one counts only up to the largest coupling.
};

inline bool is_one(Triangles stored) {
  return stored == Triangles::lower || stored == Triangles::upper;
}

/// Like triangles_of(), but a triangle may come with whole diagonal blocks, as PETSc stores it.
/// Those must have the symmetry of the mark, or either if that is general.
template <class T>
Triangles stored_triangles(const MatrixView<T>& matrix, const Comm& comm);

/// Whether some rank has an entry other than zero at a position that where(row, column) takes.
template <class T, class Where>
bool has_nonzero(const MatrixView<T>& matrix, const Comm& comm, Where where) {
  bool found = false;
  for_each_entry(matrix.pattern, [&](Offset k, Index row, Index column) {
    found = found || (matrix.values[k] != T{} && where(row, column));
  });
  return comm.any(found);
}

/// The sides of the diagonal that have an entry other than zero.
template <class T>
Triangles nonzero_triangles(const MatrixView<T>& matrix, const Comm& comm) {
  const bool below = has_nonzero(matrix, comm, std::greater());
  if (has_nonzero(matrix, comm, std::less())) return below ? Triangles::both : Triangles::upper;
  return below ? Triangles::lower : Triangles::none;
}

/// The entries that keep(row, column) takes.
template <class T, class Test>
Matrix<T> filtered(const MatrixView<T>& matrix, Test keep) {
  const PatternView& pattern = matrix.pattern;
  Matrix<T> some{{pattern.n, pattern.first_column}, {}, matrix.symmetry};
  for (Index j = 0; j < pattern.columns(); ++j) {
    for (Offset k = pattern.column_starts[j]; k < pattern.column_starts[j + 1]; ++k) {
      if (!keep(pattern.rows[k], pattern.first_column + j)) continue;
      some.pattern.rows.push_back(pattern.rows[k]);
      some.values.push_back(matrix.values[k]);
    }
    some.pattern.column_starts.push_back(std::ssize(some.values));
  }
  return some;
}

/// The tidy lower triangle of a matrix that is marked symmetric or Hermitian and holds the `stored`
/// triangles. If both, their mean; a Hermitian diagonal loses its imaginary part.
template <class T>
Folded<T> fold(const MatrixView<T>& matrix, Triangles stored, const Comm& comm, int threads = 1,
               RowSize row_size = RowSize::diagonal_entry);

/// Says where and by how much the matrix is not what `symmetry` says.
std::string describe(const Mismatch& mismatch, Symmetry symmetry);

/// Whether all imaginary parts are zero, on every rank.
template <class T>
bool is_real(std::span<const T> values, const Comm& comm) {
  if constexpr (!is_complex<T>) return true;
  bool imaginary = false;
  for (std::size_t k = 0; k < values.size() && !imaginary; ++k)
    imaginary = std::imag(values[k]) != 0;
  return !comm.any(imaginary);
}

}  // namespace starinv
