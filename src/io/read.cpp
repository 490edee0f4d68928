// The public readers.
#include "base/fail.hpp"
#include "io/column_names.hpp"
#include "io/numbers.hpp"
#include "io/stored.hpp"
#include "io/table.hpp"
#include "sparse/columns.hpp"
#include "sparse/symmetry.hpp"

namespace starinv {
namespace io {
namespace {

enum class Layout { coordinates, list, text_columns, binary_columns };

void require_usable(const Reading& reading) {
  if (reading.purpose == Purpose::positions) return;
  if (reading.header.field == Field::pattern)
    fail(ErrorKind::input, "{} holds only a pattern, and no values", reading.name);
  if (reading.header.entries == 0)
    fail(ErrorKind::input, "{}: the matrix is empty: the header claims no entries", reading.name);
  if (reading.header.declared == Declared::missing && !reading.options.symmetry) {
    fail(ErrorKind::input,
         "{}, line 1: no Matrix Market banner says whether the entries stand for one triangle or "
         "for the whole matrix. Use --symmetry symmetric, hermitian or general, or add a line like "
         "'%%MatrixMarket matrix coordinate real symmetric' above the sizes",
         reading.name);
  }
}

Layout layout_of(const OpenFile& file, Content content) {
  if (file.columns) return content == Content::text ? Layout::text_columns : Layout::binary_columns;
  return file.list ? Layout::list : Layout::coordinates;
}

template <class T>
Matrix<T> read_stored(OpenFile& file, Layout layout, Reading& reading) {
  if (layout == Layout::list) return read_entry_list<T>(file.list, reading);
  if (layout == Layout::text_columns) return read_columns<T>(file.columns.get(), reading);
  if (layout == Layout::binary_columns) return read_binary_columns<T>(file.columns.get(), reading);
  return read_coordinates<T>(file.text ? &*file.text : nullptr, reading);
}

/// How a file's diagonal entries repeat, over all ranks.
struct DiagonalRepeats {
  Offset duplicates = 0;
  bool all_twice = true;  ///< Each is there twice, with one value.

  template <class T>
  DiagonalRepeats(const Matrix<T>& stored, const Comm& comm) {
    const Pattern& pattern = stored.pattern;
    for (Index j = 0; j < pattern.columns(); ++j) {
      Offset times = 0;
      T first{};
      for (Offset k = pattern.column_starts[j]; k < pattern.column_starts[j + 1]; ++k) {
        if (pattern.rows[k] != pattern.first_column + j) continue;
        if (times++ == 0) first = stored.values[k];
        all_twice = all_twice && stored.values[k] == first;
      }
      duplicates += std::max<Offset>(times - 1, 0);
      all_twice = all_twice && (times == 0 || times == 2);
    }
    duplicates = comm.sum(duplicates);
    all_twice = !comm.any(!all_twice);
  }
};

template <class T>
Matrix<T> read_tidy(OpenFile& file, Layout layout, Reading& reading) {
  const Declared declared = reading.header.declared;
  Matrix<T> stored = read_stored<T>(file, layout, reading);
  file = {};
  const DiagonalRepeats diagonal(stored, reading.comm);
  const Offset duplicates = reading.comm.sum(tidy(stored));
  if (reading.purpose == Purpose::positions) {
    // An explicit zero is a position, and must not pass for the mirror image of an absent one.
    const bool blank = reading.header.field == Field::pattern;
    std::replace_if(
        stored.values.begin(), stored.values.end(), [&](T x) { return blank || x == T{0}; }, T{1});
  } else if (duplicates > 0) {
    const Triangles sides = triangles_of(stored.pattern, reading.comm);
    const bool upper_was_dropped = reading.header.declared != declared && sides != Triangles::none;
    const bool mirrors = declared == Declared::symmetric || declared == Declared::hermitian;
    const bool doubled =
        mirrors ? diagonal.duplicates > 0 : diagonal.all_twice && diagonal.duplicates == duplicates;
    if (doubled && (sides == Triangles::both || upper_was_dropped) &&
        reading.options.symmetry != Symmetry::general) {
      fail(ErrorKind::input,
           "{} holds both triangles and repeats diagonal entries: they may be terms of a sum, or "
           "each triangle may have brought the diagonal along. List each once, or use --symmetry "
           "general to sum them",
           reading.name);
    }
    validate(stored.view(), reading.name + ", with its duplicate entries summed,");
    reading.note(Severity::warning, fmt::format("summed {} duplicate {}", duplicates,
                                                duplicates == 1 ? "entry" : "entries"));
  }
  return stored;
}

Matrix<double> real_part(Matrix<Complex> matrix) {
  auto values = large_vector<double>(matrix.values.size());
  std::transform(matrix.values.begin(), matrix.values.end(), values.begin(),
                 [](Complex x) { return x.real(); });
  return {std::move(matrix.pattern), std::move(values)};
}

/// With `rows`, the matrix may be wide. It is then padded to a square, and *rows are its own.
AnyMatrix read_any(const std::string& path, const ReadOptions& options, const Comm& comm,
                   Purpose purpose, Index* rows = nullptr) {
  std::optional<ByteSource> source;
  OpenFile file;
  Layout layout = Layout::coordinates;
  if (comm.root()) {
    source.emplace(selection_in(path), options.on_message,
                   Expected{rows != nullptr, options.order});
    file = open_any(*source);
    layout = layout_of(file, source->content());
  }
  Reading reading{source ? source->name() : "", options, comm, file.header, purpose};
  comm.broadcast(reading.name);
  comm.broadcast_value(reading.header);
  comm.broadcast_value(layout);
  require_usable(reading);
  if (rows != nullptr) *rows = reading.header.rows;
  if (reading.header.field != Field::complex) {
    return settle_symmetry(read_tidy<double>(file, layout, reading), reading);
  }
  Matrix<Complex> stored = read_tidy<Complex>(file, layout, reading);
  if (is_real<Complex>(stored.values, comm))
    return settle_symmetry(real_part(std::move(stored)), reading);
  return settle_symmetry(std::move(stored), reading);
}

/// A square file, as of triplets without sizes, ends with its last row that has an entry.
template <class T>
Matrix<T> rows_on_root(const Matrix<T>& padded, Index rows, const std::string& path,
                       const Comm& comm) {
  std::vector<Entry<T>> entries;
  Index used = 0;
  for_each_entry(padded.pattern, [&](Offset e, Index i, Index j) {
    if (padded.values[e] == T{}) return;
    entries.push_back({j, i, padded.values[e]});
    used = std::max(used, i + 1);
  });
  used = comm.max(used);
  if (used > rows)
    fail(ErrorKind::input, "{} has {} rows, but an entry in row {}", path, rows, used);
  Matrix<T> transposed =
      assemble(std::move(entries), all_on_root(rows < padded.pattern.n ? rows : used, comm.size()),
               Symmetry::general, comm);
  transposed.pattern.n = padded.pattern.n;
  return transposed;
}

/// Two numbers in a line may as well be an energy and a weight, so a header must name the parts.
std::vector<Complex> shifts_in(TextReader& text) {
  std::vector<Complex> shifts;
  std::optional<std::size_t> imaginary;
  for (std::string_view line; !(line = text.lines(0)).empty();) {
    if (line.ends_with('\n')) line.remove_suffix(1);
    if (shifts.empty() && !imaginary) {
      imaginary = imaginary_column(names_in(line));
      if (imaginary) continue;
    }
    const Cells cells = data_cells(line);
    if (cells.empty()) continue;
    if (cells.size() == 2 && imaginary) {
      shifts.emplace_back(to_finite(cells[1 - *imaginary]), to_finite(cells[*imaginary]));
    } else if (cells.size() == 2 && parse_real(cells[0]) && parse_real(cells[1])) {
      fail(ErrorKind::input,
           "{} can be the parts of one shift, two shifts, or a shift and something else: write one "
           "a line, like 0.5+0.01i, or put a line 'real imag' above the two columns",
           quote(line));
    } else {
      const std::optional<Complex> shift = parse_value(cells[0]);
      if (cells.size() > 1 || imaginary || !shift || !is_finite(*shift))
        fail(ErrorKind::input, "{} is no shift like {}", quote(line),
             imaginary ? "0.5 0.01" : "0.5 or 0.5+0.01i");
      shifts.push_back(*shift);
    }
  }
  if (shifts.empty()) fail(ErrorKind::input, "the file holds no shifts");
  return shifts;
}

/// What read(text) returns on rank 0, on all ranks.
template <class T, class Read>
std::vector<T> read_list(const std::string& path, const ReadOptions& options, Read&& read) {
  const Comm comm(options.communicator);
  return comm.together([&] {
    std::vector<T> list;
    if (comm.root()) {
      const ByteSource source(selection_in(path), options.on_message);
      source.require_no_choice_left();
      TextReader text(source);
      list = text.located([&] { return read(text); });
    }
    comm.broadcast(list);
    return list;
  });
}

template <class Convert>
auto all_words(TextReader& text, Convert&& convert) {
  std::vector<decltype(convert(""))> list;
  for (std::string_view word; !(word = text.word()).empty();) list.push_back(convert(word));
  if (list.empty()) fail(ErrorKind::input, "the file holds no numbers");
  return list;
}

}  // namespace
}  // namespace io

AnyMatrix read_matrix(const std::string& path, const ReadOptions& options) {
  const Comm comm(options.communicator);
  return comm.together([&] { return io::read_any(path, options, comm, io::Purpose::matrix); });
}

AnyMatrix read_operand(const std::string& path, const ReadOptions& options) {
  const Comm comm(options.communicator);
  return comm.together([&] { return io::read_any(path, options, comm, io::Purpose::operand); });
}

FilePattern read_pattern(const std::string& path, const ReadOptions& options) {
  const Comm comm(options.communicator);
  return comm.together([&] {
    return std::visit(
        [](auto matrix) {
          return FilePattern{std::move(matrix.pattern), matrix.symmetry,
                             std::is_same_v<decltype(matrix), Matrix<Complex>>};
        },
        io::read_any(path, options, comm, io::Purpose::positions));
  });
}

AnyMatrix read_rows(const std::string& path, const ReadOptions& options) {
  const Comm comm(options.communicator);
  return comm.together([&] {
    ReadOptions general = options;
    general.symmetry = Symmetry::general;
    Index rows = 0;
    const AnyMatrix padded = io::read_any(path, general, comm, io::Purpose::matrix, &rows);
    return std::visit(
        [&](const auto& matrix) -> AnyMatrix { return io::rows_on_root(matrix, rows, path, comm); },
        padded);
  });
}

std::vector<Complex> read_shifts(const std::string& path, const ReadOptions& options) {
  return io::read_list<Complex>(path, options, io::shifts_in);
}

std::vector<Index> read_permutation(const std::string& path, const ReadOptions& options) {
  return io::read_list<Index>(path, options, [](io::TextReader& text) {
    Index n = 0;
    for (io::TextReader ahead = text; !ahead.word().empty();) ++n;
    std::vector<bool> seen(n);
    return io::all_words(text, [&](std::string_view word) {
      const Index row = io::to_index(io::to_integer(word), n);
      if (seen[row]) fail(ErrorKind::input, "row {} is listed twice", row + 1);
      seen[row] = true;
      return row;
    });
  });
}

std::vector<double> read_numbers(const std::string& path, const ReadOptions& options) {
  return io::read_list<double>(
      path, options, [](io::TextReader& text) { return io::all_words(text, io::to_finite); });
}

}  // namespace starinv
