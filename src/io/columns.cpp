// Files in column order. Rank 0 reads one rank's columns at a time, and sends them there.
#include "sparse/columns.hpp"

#include "io/stored.hpp"

namespace starinv::io {
namespace {

constexpr Offset entries_a_chunk = 1 << 14;

/// What is seen of the entries while those above the diagonal are dropped.
template <class T>
struct Dropped {
  MirrorCheck<T> check;
  bool any = false;
};

template <class T>
void append_lower(Matrix<T>& matrix, Index column, std::span<Index> rows, T* values,
                  Dropped<T>& dropped) {
  Dropped<T> seen = dropped;
  std::size_t kept = 0;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    seen.check.add(rows[k], column, values[k]);
    if (rows[k] < column) continue;
    rows[kept] = rows[k];
    values[kept++] = values[k];
  }
  seen.any |= kept < rows.size();
  dropped = seen;
  matrix.pattern.rows.insert(matrix.pattern.rows.end(), rows.begin(), rows.begin() + kept);
  matrix.values.insert(matrix.values.end(), values, values + kept);
}

/// The columns from `first` up to `end`: whole, or if `dropped` is given their lower parts.
template <class T>
Matrix<T> read_range(ColumnFile& file, Index first, Index end, Dropped<T>* dropped) {
  const std::span<const Offset> starts(&file.starts[first], end - first + 1);
  auto matrix = reserved_matrix<T>({file.header.n, first, starts}, starts.back() - starts[0],
                                   Symmetry::general);
  std::vector<Index> rows;
  std::vector<T> values;
  for (Index j = first, stop = first; j < end;) {
    const Offset begin = file.starts[j];
    while (++stop < end && file.starts[stop] - begin < entries_a_chunk) {
    }
    rows.resize(file.starts[stop] - begin);
    values.resize(rows.size(), T{1});
    file.read(begin, rows,
              {reinterpret_cast<double*>(values.data()),
               rows.size() * static_cast<int>(file.header.field)});
    if (dropped == nullptr) {
      matrix.pattern.rows.insert(matrix.pattern.rows.end(), rows.begin(), rows.end());
      matrix.values.insert(matrix.values.end(), values.begin(), values.end());
      for (; j < stop; ++j) matrix.pattern.column_starts.push_back(file.starts[j + 1] - starts[0]);
    }
    for (; j < stop; ++j) {
      const Offset at = file.starts[j] - begin;
      append_lower(matrix, j, std::span(rows).subspan(at, file.starts[j + 1] - file.starts[j]),
                   values.data() + at, *dropped);
      matrix.pattern.column_starts.push_back(static_cast<Offset>(matrix.values.size()));
    }
  }
  return matrix;
}

template <class T>
Matrix<T> read_ranges(ColumnFile* file, const Reading& reading, Dropped<T>* dropped) {
  const Comm& comm = reading.comm;
  const ColumnRanges ranges = even_ranges(reading.header.n, comm.size());
  Matrix<T> mine;
  if (comm.root()) mine = read_range<T>(*file, 0, ranges[1], dropped);
  for (int p = 1; p < comm.size(); ++p) {
    Matrix<T> piece{{0, 0, {}}};
    if (comm.root()) piece = read_range<T>(*file, ranges[p], ranges[p + 1], dropped);
    piece = {{reading.header.n, ranges[p], comm.gather<Offset>(piece.pattern.column_starts, p),
              comm.gather<Index>(piece.pattern.rows, p)},
             comm.gather<T>(piece.values, p)};
    if (comm.rank() == p) mine = std::move(piece);
  }
  return mine;
}

}  // namespace

template <class T>
Matrix<T> read_columns(ColumnFile* file, const Reading& reading) {
  return read_ranges<T>(file, reading, nullptr);
}

template <class T>
Matrix<T> read_binary_columns(ColumnFile* file, Reading& reading) {
  if (reading.options.symmetry != Symmetry::general) {
    Dropped<T> dropped;
    Matrix<T> lower = read_ranges<T>(file, reading, &dropped);
    if (!reading.comm.any(dropped.any) || dropped.check.declare(reading)) return lower;
  }
  return read_columns<T>(file, reading);
}

template Matrix<double> read_columns(ColumnFile*, const Reading&);
template Matrix<Complex> read_columns(ColumnFile*, const Reading&);
template Matrix<double> read_binary_columns(ColumnFile*, Reading&);
template Matrix<Complex> read_binary_columns(ColumnFile*, Reading&);

}  // namespace starinv::io
