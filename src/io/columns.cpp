// Files in column order. Rank 0 reads one rank's columns at a time, and sends them there.
#include "sparse/columns.hpp"

#include "io/stored.hpp"

namespace starinv::io {
namespace {

constexpr Offset entries_a_chunk = 1 << 16;

/// What is seen of the entries while those above the diagonal are dropped.
template <class T>
struct Dropped {
  MirrorCheck<T> check;
  bool any = false;
};

/// Some whole columns, on their way from the file into the matrix.
template <class T>
struct Chunk {
  Index first = 0;
  Index end = 0;
  std::vector<Offset> ends;
  std::vector<Index> rows;
  std::vector<T> values;
  Dropped<T> dropped;

  void read(ColumnFile& file) {
    const Offset begin = file.starts[first];
    ends.clear();
    for (Index j = first; j < end; ++j) ends.push_back(file.starts[j + 1] - begin);
    rows.resize(file.starts[end] - begin);
    values.resize(rows.size(), T{1});
    file.read(begin, rows,
              {reinterpret_cast<double*>(values.data()),
               rows.size() * static_cast<int>(file.header.field)});
  }

  void drop_upper() {
    MirrorCheck<T> check = dropped.check;
    Offset kept = 0;
    Offset k = 0;
    for (Index column = first; column < end; ++column) {
      for (const Offset stop = ends[column - first]; k < stop; ++k) {
        check.add(rows[k], column, values[k]);
        if (rows[k] < column) continue;
        rows[kept] = rows[k];
        values[kept++] = values[k];
      }
      ends[column - first] = kept;
    }
    dropped = {check, dropped.any || kept < k};
  }

  void append_to(Matrix<T>& matrix) const {
    const Offset before = std::ssize(matrix.values);
    for (const Offset at : ends) matrix.pattern.column_starts.push_back(before + at);
    matrix.pattern.rows.insert(matrix.pattern.rows.end(), rows.begin(), rows.begin() + ends.back());
    matrix.values.insert(matrix.values.end(), values.begin(), values.begin() + ends.back());
  }
};

/// The columns from `first` up to `end`: whole, or if `dropped` is given their lower parts. Threads
/// read a round of chunks while one of them appends the round before.
template <class T>
Matrix<T> read_range(ColumnFile& file, Index first, Index end, int threads, Dropped<T>* dropped) {
  const std::span<const Offset> starts(&file.starts[first], end - first + 1);
  auto matrix = reserved_matrix<T>({file.header.n, first, starts}, starts.back() - starts[0],
                                   Symmetry::general);
  if (!file.takes_threads()) threads = 1;
  std::vector<Chunk<T>> chunks(4 * threads);
  std::span<Chunk<T>> round = std::span(chunks).first(2 * threads);
  std::span<Chunk<T>> before = std::span(chunks).last(2 * threads);
  for (Index j = first, waiting = 0; j < end || waiting > 0; std::swap(round, before)) {
    Index fresh = 0;
    for (; fresh < count(round) && j < end; ++fresh) {
      const Index from = round[fresh].first = j;
      while (++j < end && file.starts[j] - file.starts[from] < entries_a_chunk) {
      }
      round[fresh].end = j;
    }
    parallel_for(threads, 1 + fresh, 1, [&](Offset turn, Offset) {
      if (turn == 0) {
        for (const Chunk<T>& chunk : before.first(waiting)) chunk.append_to(matrix);
        return;
      }
      round[turn - 1].read(file);
      if (dropped != nullptr) round[turn - 1].drop_upper();
    });
    waiting = fresh;
  }
  for (std::size_t at = 0; dropped != nullptr && at < chunks.size(); ++at) {
    dropped->check.add(chunks[at].dropped.check);
    dropped->any |= chunks[at].dropped.any;
  }
  return matrix;
}

template <class T>
Matrix<T> read_ranges(ColumnFile* file, const Reading& reading, Dropped<T>* dropped) {
  const Comm& comm = reading.comm;
  const ColumnRanges ranges = even_ranges(reading.header.n, comm.size());
  const int threads = threads_or_default(reading.options.threads, comm);
  Matrix<T> mine;
  if (comm.root()) mine = read_range<T>(*file, 0, ranges[1], threads, dropped);
  for (int p = 1; p < comm.size(); ++p) {
    Matrix<T> piece{{0, 0, {}}};
    if (comm.root()) piece = read_range<T>(*file, ranges[p], ranges[p + 1], threads, dropped);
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

STARINV_INSTANTIATE(read_columns);
STARINV_INSTANTIATE(read_binary_columns);

}  // namespace starinv::io
