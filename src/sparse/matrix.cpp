// The public operations on matrices and patterns.
#include "starinv/matrix.hpp"

#include "base/fail.hpp"
#include "sparse/columns.hpp"
#include "sparse/sorted.hpp"
#include "sparse/symmetry.hpp"

namespace starinv {
namespace {

/// A real symmetric matrix is both.
struct Symmetries {
  bool symmetric = true;
  bool hermitian = true;
};

template <class T>
Symmetries symmetries_of(const MatrixView<T>& matrix, const Comm& comm) {
  const int mark = static_cast<int>(matrix.symmetry);
  if (comm.max(mark) != mark) fail(ErrorKind::input, "the ranks disagree on a matrix's symmetry");
  if (matrix.symmetry == Symmetry::general) return {.symmetric = false, .hermitian = false};
  if (is_real(matrix.values, comm)) return {};
  return {matrix.symmetry == Symmetry::symmetric, matrix.symmetry == Symmetry::hermitian};
}

/// Where A - zS is both symmetric and Hermitian, it keeps A's mark.
Symmetry shifted_symmetry(Symmetry mark, Symmetries a, Symmetries s, Complex shift) {
  const bool symmetric = a.symmetric && s.symmetric;
  const bool hermitian = a.hermitian && s.hermitian && shift.imag() == 0;
  if (symmetric && hermitian) return mark;
  if (symmetric) return Symmetry::symmetric;
  return hermitian ? Symmetry::hermitian : Symmetry::general;
}

/// It is tidy, and has the whole diagonal and the mirror image of each position. Collective.
bool is_own_symmetric_pattern(const PatternView& pattern, const Comm& comm) {
  if (comm.any(pattern.column_starts.empty() || !has_sorted_rows(pattern, 1))) return false;
  MirrorSum mirrors(Symmetry::symmetric);
  Index diagonal = 0;
  for_each_entry(pattern, [&](Offset, Index row, Index column) {
    mirrors.add(row, column, 0.0);
    diagonal += row == column ? 1 : 0;
  });
  return comm.sum(diagonal) == pattern.n && mirrors.cancels(comm);
}

}  // namespace

template <class T>
Matrix<T> shifted(const MatrixView<T>& a, T z, const std::optional<MatrixView<T>>& overlap,
                  MPI_Comm communicator) {
  const Comm comm(communicator);
  return comm.together([&] {
    validate(a, "the matrix");
    if (!is_finite(z)) fail(ErrorKind::input, "the shift is NaN or infinite");
    if (comm.any(overlap.has_value()) && !overlap) {
      fail(ErrorKind::input, "only some ranks were given an overlap matrix");
    }
    if (overlap) validate(*overlap, "the overlap matrix");
    if (overlap && overlap->pattern.n != a.pattern.n) {
      fail(ErrorKind::input, "the matrix has order {}, but the overlap matrix has order {}",
           a.pattern.n, overlap->pattern.n);
    }
    const Symmetries of_a = symmetries_of(a, comm);
    const Symmetries of_s = overlap ? symmetries_of(*overlap, comm) : Symmetries{};
    const Symmetry symmetry = shifted_symmetry(a.symmetry, of_a, of_s, z);
    const auto stored = symmetry == Symmetry::general ? both_triangles<T> : lower_triangle<T>;
    Matrix<T> result = stored(a, comm);
    if (overlap)
      add(result, -z, redistributed(stored(*overlap, comm), ranges_of(a.pattern, comm), comm));
    add(result, -z, diagonal_matrix(result.pattern, overlap ? T{0} : T{1}));
    result.symmetry = symmetry;
    return result;
  });
}

STARINV_INSTANTIATE(shifted);

Matrix<Complex> to_complex(const MatrixView<double>& a) {
  return Comm().together([&] {
    validate(a, "the matrix");
    auto result = reserved_matrix<Complex>(a.pattern, a.values.size(), a.symmetry);
    const std::span<const Offset> starts = a.pattern.column_starts;
    if (!starts.empty()) result.pattern.column_starts.assign(starts.begin(), starts.end());
    result.pattern.rows.assign(a.pattern.rows.begin(), a.pattern.rows.end());
    result.values.assign(a.values.begin(), a.values.end());
    return result;
  });
}

Pattern symmetric_pattern(const PatternView& pattern, Symmetry symmetry, MPI_Comm communicator) {
  const Comm comm(communicator);
  return comm.together([&] {
    validate(pattern, "the pattern");
    const ColumnRanges ranges = ranges_of(pattern, comm);
    const bool lower_only = symmetry != Symmetry::general;
    if (!lower_only && is_own_symmetric_pattern(pattern, comm)) {
      return Pattern{pattern.n, ranges[comm.rank()], large_copy(pattern.column_starts),
                     large_copy(pattern.rows)};
    }
    const Array<Blank> blanks(pattern.rows.size());
    const MatrixView<Blank> given{placed(pattern, ranges, comm), blanks.span()};
    Matrix<Blank> result = tidy_copy(given, lower_only ? Keep::lower : Keep::all);
    add(result, Blank{},
        mirrored(given, lower_only ? Triangles::upper : Triangles::both, ranges, comm));
    add(result, Blank{}, diagonal_matrix(given.pattern, Blank{}));
    return std::move(result.pattern);
  });
}

}  // namespace starinv
