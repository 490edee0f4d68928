#include "sparse/symmetry.hpp"

#include "base/fail.hpp"
#include "sparse/columns.hpp"
#include "sparse/sorted.hpp"
#include "starinv/triangle.hpp"

namespace starinv {
namespace {

/// √|a(i,i)| for every row i. Against the product of two of these, noise left by cancellation is
/// small however the rows are scaled. Nothing may stand in for a zero diagonal: beside a huge
/// diagonal entry that would pass any difference as rounding.
template <class T>
std::vector<double> row_scales(const MatrixView<T>& matrix, const Comm& comm) {
  auto scales = large_vector<double>(matrix.pattern.n);
  for_each_entry(matrix.pattern, [&](Offset k, Index row, Index column) {
    if (row == column) scales[row] = std::sqrt(magnitude(matrix.values[k]));
  });
  comm.reduce(Comm::Op::max, std::span(scales));
  return scales;
}

void record(Mismatch& worst, double difference, double scale, Index row, Index column) {
  if (difference > worst.size * scale) worst = {difference / scale, row, column};
}

/// What one pass over a matrix finds.
template <class T>
struct Halved {
  Matrix<T> lower;  ///< The entries from the diagonal down, in their order.
  MirrorSum mirror;
};

template <class T>
Halved<T> halve(const MatrixView<T>& matrix) {
  const PatternView pattern = matrix.pattern;
  Matrix<T> lower = reserved_matrix<T>(pattern, pattern.rows.size(), matrix.symmetry);
  MirrorSum mirror(matrix.symmetry);
  for (Index j = 0; j < pattern.columns(); ++j) {
    const Index column = pattern.first_column + j;
    for (Offset k = pattern.column_starts[j], end = pattern.column_starts[j + 1]; k < end; ++k) {
      const Index row = pattern.rows[k];
      mirror.add(row, column, matrix.values[k]);
      if (row < column) continue;
      lower.pattern.rows.push_back(row);
      lower.values.push_back(matrix.values[k]);
    }
    lower.pattern.column_starts.push_back(static_cast<Offset>(lower.values.size()));
  }
  return {std::move(lower), mirror};
}

template <class T>
void average(Folded<T>& folded, const Matrix<T>& mirror, const std::vector<double>& scales) {
  folded.lower = merged(folded.lower, mirror, [&](T x, T y, Index row, Index column) {
    if (row == column || x == y) return x;
    const double scale = std::max({magnitude(x), magnitude(y), scales[row] * scales[column]});
    record(folded.mismatch, magnitude(x - y), scale, row, column);
    return 0.5 * x + 0.5 * y;
  });
}

void make_diagonal_real(Folded<Complex>& folded) {
  const Pattern& pattern = folded.lower.pattern;
  for (Index j = 0; j < pattern.columns(); ++j) {
    const Index column = pattern.first_column + j;
    const Offset begin = pattern.column_starts[j];
    const std::span values(folded.lower.values.data() + begin,
                           pattern.column_starts[j + 1] - begin);
    if (values.empty() || pattern.rows[begin] != column || values[0].imag() == 0) continue;
    double scale = 0;
    for (const Complex value : values) scale = std::max(scale, magnitude(value));
    record(folded.mismatch, std::abs(values[0].imag()), scale, column, column);
    values[0].imag(0);
  }
}

}  // namespace

template <class T>
Folded<T> fold(const MatrixView<T>& matrix, Triangles stored, const Comm& comm) {
  const ColumnRanges ranges = ranges_of(matrix.pattern, comm);
  Halved<T> halved = halve(matrix);
  if (!has_sorted_rows(halved.lower.pattern, 1)) tidy(halved.lower);
  Folded<T> folded{std::move(halved.lower)};
  folded.lower.pattern.first_column = ranges[comm.rank()];
  if (stored == Triangles::upper) {
    add(folded.lower, T{1}, mirrored(matrix, Triangles::upper, ranges, comm));
  } else if (stored == Triangles::both && !halved.mirror.cancels(comm)) {
    const std::vector<double> scales = row_scales(matrix, comm);
    average(folded, mirrored(matrix, Triangles::upper, ranges, comm), scales);
  }
  if constexpr (is_complex<T>) {
    if (matrix.symmetry == Symmetry::hermitian) make_diagonal_real(folded);
  }
  const std::vector<Mismatch> all = comm.all_gather(folded.mismatch);
  folded.mismatch =
      *std::max_element(all.begin(), all.end(), [](auto& x, auto& y) { return x.size < y.size; });
  return folded;
}

std::string describe(const Mismatch& mismatch, Symmetry symmetry) {
  if (mismatch.row == mismatch.column) {
    return fmt::format("the diagonal entry in row {} is not real", mismatch.row + 1);
  }
  return fmt::format("entry ({0}, {1}) and {2}entry ({1}, {0}) differ by a relative {3:.1e}",
                     mismatch.row + 1, mismatch.column + 1,
                     symmetry == Symmetry::hermitian ? "the conjugate of " : "", mismatch.size);
}

template <class T>
Matrix<T> lower_triangle(const MatrixView<T>& matrix, const Comm& comm) {
  Folded<T> folded = fold(matrix, triangles_of(matrix.pattern, comm), comm);
  if (folded.mismatch.size > rounding) {
    fail(ErrorKind::input, "the matrix is marked {}, but {}",
         matrix.symmetry == Symmetry::hermitian ? "Hermitian" : "symmetric",
         describe(folded.mismatch, matrix.symmetry));
  }
  return std::move(folded.lower);
}

template <class T>
std::optional<Matrix<T>> exact_lower_triangle(const MatrixView<T>& a) {
  const Comm alone(MPI_COMM_NULL);
  validate(a.pattern, "the matrix");
  ranges_of(a.pattern, alone);
  if (a.symmetry == Symmetry::general || a.values.size() != a.pattern.rows.size())
    fail(ErrorKind::input,
         "the matrix must be marked with a symmetry, and have one value a position");
  if (!has_sorted_rows(a.pattern, 1)) return std::nullopt;
  Halved<T> halved = halve(a);
  if (!halved.mirror.cancels(alone)) return std::nullopt;
  return std::move(halved.lower);
}

template <class T>
Matrix<T> both_triangles(const MatrixView<T>& matrix, const Comm& comm) {
  const ColumnRanges ranges = ranges_of(matrix.pattern, comm);
  if (matrix.symmetry == Symmetry::general) {
    return tidy_copy<T>({placed(matrix.pattern, ranges, comm), matrix.values}, Keep::all);
  }
  Matrix<T> whole = lower_triangle(matrix, comm);
  add(whole, T{1}, mirrored(whole.view(), Triangles::lower, ranges, comm));
  whole.symmetry = Symmetry::general;
  return whole;
}

template Folded<double> fold(const MatrixView<double>&, Triangles, const Comm&);
template Folded<Complex> fold(const MatrixView<Complex>&, Triangles, const Comm&);
template Matrix<double> lower_triangle(const MatrixView<double>&, const Comm&);
template Matrix<Complex> lower_triangle(const MatrixView<Complex>&, const Comm&);
template std::optional<Matrix<double>> exact_lower_triangle(const MatrixView<double>&);
template std::optional<Matrix<Complex>> exact_lower_triangle(const MatrixView<Complex>&);
template Matrix<double> both_triangles(const MatrixView<double>&, const Comm&);
template Matrix<Complex> both_triangles(const MatrixView<Complex>&, const Comm&);

}  // namespace starinv
