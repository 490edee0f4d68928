// What Options::symmetry does to the caller's matrices.
#pragma once

#include "base/fail.hpp"
#include "sparse/distributed.hpp"
#include "starinv/density.hpp"

namespace starinv {

/// Collective. A triangle that is to be taken as general gets its mirror image in `whole`, to which
/// the result then refers.
template <class T>
MatrixView<T> with_stated_symmetry(MatrixView<T> a, const Options& options, Matrix<T>& whole,
                                   const Comm& comm) {
  if (options.symmetry != Symmetry::general) {
    a.symmetry = options.symmetry.value_or(a.symmetry);
    return a;
  }
  const int mark = static_cast<int>(a.symmetry);
  if (comm.min(mark) != comm.max(mark))
    fail(ErrorKind::input, "the ranks disagree on the matrix's symmetry");
  if (a.symmetry == Symmetry::general) return a;
  validate(a, "the matrix");
  whole = both_triangles(a, comm);
  return whole;
}

/// H and S must be Hermitian whatever their marks, so here `general` has nothing to change.
template <class T>
KPoint<T> with_stated_symmetry(KPoint<T> k_point, const Options& options) {
  if (!options.symmetry || *options.symmetry == Symmetry::general) return k_point;
  k_point.hamiltonian.symmetry = *options.symmetry;
  if (k_point.overlap) k_point.overlap->symmetry = *options.symmetry;
  return k_point;
}

}  // namespace starinv
