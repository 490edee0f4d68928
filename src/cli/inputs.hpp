// From the arguments to what the library takes. All of it is collective.
#pragma once

#include "cli/run.hpp"
#include "starinv/solver.hpp"

namespace starinv::cli {

/// `order` is that of the run's matrix, once that has been read.
ReadOptions read_options(Run& run, std::optional<Symmetry> symmetry = std::nullopt,
                         Index order = 0);

/// Reads the files that stand for an ordering, a list or a mapping.
Options solver_options(Run& run);

/// Fails unless the file's matrix has the order n of the run's own.
void require_order(const Run& run, const std::string& path, const Pattern& pattern, Index n);

const Pattern& pattern_of(const AnyMatrix& matrix);

Matrix<Complex> as_complex(AnyMatrix matrix);

template <class T>
struct WithOverlap {
  Matrix<T> a;
  std::optional<Matrix<T>> s;
};

/// The matrix and that of --overlap, both complex if either is or if the shift is.
std::variant<WithOverlap<double>, WithOverlap<Complex>> read_with_overlap(Run& run,
                                                                          Complex shift = 0);

/// A - zS
template <class T>
Matrix<T> minus_shift(const Run& run, const WithOverlap<T>& pair, T z) {
  return shifted(pair.a.view(), z, pair.s ? std::optional(pair.s->view()) : std::nullopt,
                 run.job.communicator());
}

/// Of the matrix as it was read, before other positions join it in the analysis.
struct Shape {
  Index n = 0;
  Offset nnz = 0;  ///< Stored positions, and those that symmetry implies.
  bool full_diagonal = false;
  Symmetry symmetry = Symmetry::general;
};

/// For a pattern as the readers give it: sorted, and a lower triangle unless general.
Shape shape_of(const Run& run, const Pattern& pattern, Symmetry symmetry);

/// The positions of --entries FILE or of --blocks, in the columns of A: a lower triangle only if
/// both they and the result are symmetric.
std::optional<FilePattern> read_positions(Run& run, const PatternView& a, Symmetry of_result);

/// Those of --entries pattern or diagonal.
Pattern named_positions(const Run& run, const Pattern& a, Symmetry of_result);

/// The positions of a matrix, with no values, as they would be analysed for `invert`.
struct Problem {
  std::vector<Pattern> patterns;
  Shape shape;
  bool complex = false;
};

/// For the commands that do no numerics; files need hold no values.
Problem read_problem(Run& run);

}  // namespace starinv::cli
