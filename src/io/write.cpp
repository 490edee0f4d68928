// Writing a matrix. Its entries reach rank 0 a batch at a time, in the order of their columns.
#include <array>
#include <charconv>
#include <limits>

#include "base/fail.hpp"
#include "io/archive.hpp"
#include "io/npy.hpp"
#include "io/stored.hpp"
#include "sparse/columns.hpp"
#include "sparse/symmetry.hpp"

namespace starinv {
namespace {

constexpr Offset entries_a_thread = 1 << 15;
constexpr Offset most_entries_a_batch = 1 << 20;

template <class T>
std::string_view bytes_of(std::span<const T> items) {
  return {reinterpret_cast<const char*>(items.data()), items.size_bytes()};
}

/// Appends rank 0's bytes to the output. Collective.
using Put = std::function<void(std::string_view)>;

/// Calls visit(begin, end) on all ranks for each batch of each rank's `items`, in rank order. The
/// range is empty on the ranks whose turn it is not.
template <class Visit>
void for_each_batch(std::size_t items, Offset batch, const Comm& comm, Visit&& visit) {
  const std::vector<Offset> sizes = comm.all_gather(static_cast<Offset>(items));
  for (int p = 0; p < comm.size(); ++p) {
    for (Offset at = 0; at < sizes[p]; at += batch) {
      p == comm.rank() ? visit(at, std::min(at + batch, sizes[p])) : visit(0, 0);
    }
  }
}

/// Appends convert(item) for every rank's items.
template <class Item, class Convert>
void write_items(const Put& put, std::span<const Item> items, const Comm& comm, Convert&& convert) {
  using Stored = std::remove_cvref_t<decltype(convert(Item{}))>;
  std::vector<Stored> batch;
  for_each_batch(items.size(), 4 * entries_a_thread, comm, [&](Offset begin, Offset end) {
    batch.resize(end - begin);
    std::transform(items.begin() + begin, items.begin() + end, batch.begin(), convert);
    if (comm.size() > 1) batch = comm.gather<Stored>(batch);
    put(bytes_of<Stored>(batch));
  });
}

/// How many entries the lower ranks hold, and how many all do.
std::pair<Offset, Offset> entries_before_and_in_all(const Pattern& pattern, const Comm& comm) {
  const std::vector<Offset> sizes = comm.all_gather(pattern.column_starts.back());
  return {std::accumulate(sizes.begin(), sizes.begin() + comm.rank(), Offset{0}),
          std::accumulate(sizes.begin(), sizes.end(), Offset{0})};
}

/// SciPy's csc format.
template <class T>
void write_npz(const Put& put, const Matrix<T>& matrix, const Comm& comm) {
  const Pattern& pattern = matrix.pattern;
  const auto [before, total] = entries_before_and_in_all(pattern, comm);
  std::optional<io::ArchiveWriter> zip;
  if (comm.root()) zip.emplace(io::Packing::archive);
  const Put add = [&](std::string_view bytes) { put(zip ? zip->write(bytes) : ""); };
  const auto begin_array = [&](const std::string& name, std::string_view type, Offset item_bytes,
                               std::optional<Offset> length) {
    const std::string header = io::npy_header(fmt::format("{}{}", type, item_bytes), length);
    const Offset size = std::ssize(header) + item_bytes * length.value_or(1);
    if (zip) zip->begin_member(name + ".npy", size);
    add(header);
  };
  begin_array("format", "|S", 3, std::nullopt);
  add("csc");
  begin_array("shape", "<i", sizeof(Offset), 2);
  add(bytes_of<Offset>(std::array<Offset, 2>{pattern.n, pattern.n}));
  begin_array("indptr", "<i", sizeof(Offset), pattern.n + 1);
  add(bytes_of<Offset>(std::array<Offset, 1>{0}));
  write_items(add, std::span(pattern.column_starts).subspan(1), comm,
              [first = before](Offset start) { return first + start; });
  begin_array("indices", "<i", sizeof(Index), total);
  write_items(add, std::span(pattern.rows), comm, std::identity());
  begin_array("data", is_complex<T> ? "<c" : "<f", sizeof(T), total);
  write_items(add, std::span(matrix.values), comm, std::identity());
  put(zip ? zip->finish() : "");
}

template <class T>
void write_pexsi(const Put& put, const Matrix<T>& matrix, const std::string& path,
                 const Comm& comm) {
  const Pattern& pattern = matrix.pattern;
  const auto [before, total] = entries_before_and_in_all(pattern, comm);
  if (total >= std::numeric_limits<Index>::max()) {
    fail(ErrorKind::input, "{} entries are too many for the PEXSI file {}: write Matrix Market",
         total, path);
  }
  const auto entries = static_cast<Index>(total);
  const auto write_integers = [&](const std::vector<Index>& integers) {
    put(bytes_of<Index>(integers));
  };
  write_integers({pattern.n, entries, pattern.n + 1, 1});
  write_items(put, std::span(pattern.column_starts).subspan(1), comm,
              [first = before](Offset start) { return static_cast<Index>(first + start + 1); });
  write_integers({entries});
  write_items(put, std::span(pattern.rows), comm, [](Index row) { return row + 1; });
  write_integers({entries});
  write_items(put, std::span(matrix.values), comm, std::identity());
}

constexpr std::size_t longest_number = 25;

/// With the fewest digits that give back the same number, and a blank. Returns the end.
template <class Number>
char* print_number(Number number, char* at) {
  at = std::to_chars(at, at + longest_number, number).ptr;
  *at++ = ' ';
  return at;
}

/// It ends the line.
template <class T>
char* print_value(T value, char* at) {
  at = print_number(std::real(value), at);
  if constexpr (is_complex<T>) at = print_number(value.imag(), at);
  at[-1] = '\n';
  return at;
}

template <class T>
void format_entries(std::span<const Entry<T>> entries, std::vector<char>& text) {
  text.resize(entries.size() * longest_number * (is_complex<T> ? 3 : 2));
  char* at = text.data();
  for (const Entry<T>& entry : entries)
    at = print_value(entry.value, print_number(entry.column + 1, print_number(entry.row + 1, at)));
  text.resize(at - text.data());
}

/// One rank's batch is dealt to all, so that every rank and thread formats a part of it.
template <class T>
void write_batch(const Put& put, std::vector<Entry<T>>& batch,
                 std::vector<std::vector<char>>& texts, const Comm& comm) {
  if (comm.size() > 1) batch = io::dealt_evenly(batch, comm);
  const ColumnRanges cuts = even_ranges(count(batch), count(texts));
  on_threads(count(texts), [&](int k) {
    format_entries<T>(std::span(batch).subspan(cuts[k], cuts[k + 1] - cuts[k]), texts[k]);
  });
  std::vector<char>& text = texts[0];
  for (Index k = 1; k < count(texts); ++k)
    text.insert(text.end(), texts[k].begin(), texts[k].end());
  put(bytes_of<char>(comm.size() > 1 ? std::span<const char>(comm.gather<char>(text))
                                     : std::span<const char>(text)));
}

template <class T>
void write_matrix_market(const Put& put, const MatrixView<T>& matrix, int threads,
                         const Comm& comm) {
  const PatternView& pattern = matrix.pattern;
  const bool hermitian = is_complex<T> && matrix.symmetry == Symmetry::hermitian;
  put(fmt::format("%%MatrixMarket matrix coordinate {0} {1}\n{2} {2} {3}\n",
                  is_complex<T> ? "complex" : "real",
                  matrix.symmetry == Symmetry::general ? "general"
                  : hermitian                          ? "hermitian"
                                                       : "symmetric",
                  pattern.n, comm.sum(static_cast<Offset>(pattern.rows.size()))));
  std::vector<std::vector<char>> texts(threads);
  std::vector<Entry<T>> batch;
  Index j = 0;
  const Offset batch_size =
      std::min(entries_a_thread * threads * comm.size(), most_entries_a_batch);
  for_each_batch(pattern.rows.size(), batch_size, comm, [&](Offset begin, Offset end) {
    batch.clear();
    for (Offset k = begin; k < end; ++k) {
      while (pattern.column_starts[j + 1] <= k) ++j;
      batch.push_back({pattern.rows[k], pattern.first_column + j, matrix.values[k]});
    }
    write_batch(put, batch, texts, comm);
  });
}

/// The lower triangle, unless the matrix can be written as it is. A computed matrix may miss its
/// symmetry by more than a given one is allowed to.
template <class T>
std::optional<Matrix<T>> folded_for_writing(const MatrixView<T>& matrix, const Comm& comm) {
  if (matrix.symmetry == Symmetry::general) return std::nullopt;
  const Triangles stored = triangles_of(matrix.pattern, comm);
  const bool lower = stored == Triangles::lower || stored == Triangles::none;
  if (lower && matrix.symmetry == Symmetry::symmetric) return std::nullopt;
  Folded<T> folded = fold(matrix, stored, comm);
  if (folded.mismatch.size > nearly) {
    fail(ErrorKind::input, "the matrix to write lacks the symmetry that it is marked with: {}",
         describe(folded.mismatch, matrix.symmetry));
  }
  return std::move(folded.lower);
}

/// Calls write(put, name). A name that ends in .gz loses that, and what is put is compressed.
template <class Write>
void write_by_name(OutputFile& file, const Comm& comm, Write write) {
  std::string name = io::lower_case(file.path());
  std::optional<io::ArchiveWriter> gzip;
  if (name.ends_with(".gz")) {
    name.erase(name.rfind('.'));
    if (comm.root()) gzip.emplace(io::Packing::compressed).begin_member();
  }
  const Put put = [&](std::string_view bytes) {
    gzip ? file.write(gzip->write(bytes)) : file.write(bytes);
  };
  write(put, name);
  file.write(gzip ? gzip->finish() : "");
}

}  // namespace

template <class T>
void write_matrix(OutputFile& file, const MatrixView<T>& matrix, int threads) {
  const Comm comm(file.communicator());
  comm.together([&] {
    validate(matrix, "the matrix to write");
    ranges_of(matrix.pattern, comm);
    const std::optional<Matrix<T>> folded = folded_for_writing(matrix, comm);
    const MatrixView<T> view = folded ? folded->view() : matrix;
    write_by_name(file, comm, [&](const Put& put, std::string_view name) {
      if (name.ends_with(".csc")) {
        write_pexsi(put, both_triangles(view, comm), file.path(), comm);
      } else if (name.ends_with(".npz")) {
        write_npz(put, both_triangles(view, comm), comm);
      } else {
        write_matrix_market(put, view, io::threads_or_default(threads, comm), comm);
      }
    });
  });
}

template <class T>
void write_array(OutputFile& file, std::span<const T> values, Index columns) {
  const Comm comm(file.communicator());
  comm.together([&] {
    if (columns < 1 || values.size() % columns != 0 || comm.min(columns) != comm.max(columns))
      fail(ErrorKind::input, "{} values do not make {} columns on every rank", values.size(),
           columns);
    const std::size_t own = values.size() / columns;
    write_by_name(file, comm, [&](const Put& put, std::string_view name) {
      if (name.ends_with(".csc") || name.ends_with(".npz"))
        fail(ErrorKind::input, "{}: a dense array is written as Matrix Market alone", file.path());
      put(fmt::format("%%MatrixMarket matrix array {} general\n{} {}\n",
                      is_complex<T> ? "complex" : "real", comm.sum<Offset>(own), columns));
      for (Index c = 0; c < columns; ++c) {
        std::vector<char> text(own * longest_number * (is_complex<T> ? 2 : 1));
        char* at = text.data();
        for (const T value : values.subspan(c * own, own)) at = print_value(value, at);
        text.resize(at - text.data());
        put(bytes_of<char>(comm.gather<char>(text)));
      }
    });
  });
}

STARINV_INSTANTIATE(write_array);
STARINV_INSTANTIATE(write_matrix);

}  // namespace starinv
