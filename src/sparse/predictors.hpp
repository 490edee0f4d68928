#pragma once

#include "base/fail.hpp"
#include "sparse/distributed.hpp"

namespace starinv {

/// Fails unless these are rows of a matrix B with n columns and finite values. Local.
template <class T>
void validate(const RowsView<T>& b, Index n) {
  validate_compressed(n, b.row_starts, b.columns, "the predictor matrix");
  if (b.values.size() != b.columns.size()) {
    fail(ErrorKind::input, "B has {} column indices but {} values", b.columns.size(),
         b.values.size());
  }
  if (!all_finite(b.values)) fail(ErrorKind::input, "B holds NaN or infinity");
}

}  // namespace starinv
