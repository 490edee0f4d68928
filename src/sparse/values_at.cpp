#include "base/fail.hpp"
#include "sparse/columns.hpp"
#include "sparse/distributed.hpp"
#include "starinv/triangle.hpp"

namespace starinv {

template <class T>
std::vector<T> values_at(const MatrixView<T>& half, const PatternView& positions,
                         MPI_Comm communicator) {
  const Comm comm(communicator);
  return comm.together([&] {
    validate(half, "the matrix");
    validate(positions, "the pattern of entries");
    if (positions.columns() > 0 && (positions.first_column != half.pattern.first_column ||
                                    positions.columns() != half.pattern.columns()))
      fail(ErrorKind::input, "the positions are not in the matrix's column ranges");
    const Matrix<T> whole = both_triangles(half, comm);
    const auto rows = whole.pattern.rows.begin();
    std::vector<T> values = large_vector<T>(positions.rows.size());
    for_each_entry(positions, [&](Offset e, Index row, Index column) {
      const Offset* start = &whole.pattern.column_starts[column - positions.first_column];
      const auto found = std::lower_bound(rows + start[0], rows + start[1], row);
      if (found == rows + start[1] || *found != row)
        fail(ErrorKind::input, "the matrix has no entry ({}, {}), counted from 1", row + 1,
             column + 1);
      values[e] = whole.values[found - rows];
    });
    return values;
  });
}

STARINV_INSTANTIATE(values_at);

}  // namespace starinv
