// Lines with a row, a column and a value, and nothing that says so. A first pass finds the order
// and whether the indices count from 0, and a second one reads the entries.
#include <algorithm>
#include <array>
#include <limits>

#include "base/fail.hpp"
#include "io/column_names.hpp"
#include "io/formats.hpp"
#include "io/numbers.hpp"
#include "io/table.hpp"

namespace starinv::io {
namespace {

using Sizes = std::array<Offset, 3>;

constexpr std::string_view remedy_of_names = "put a line 'row column value' above";

bool is_digits(std::string_view cell) {
  return !cell.empty() && cell.find_first_not_of("0123456789") == npos;
}

/// Whether the last two cells can be one number with a decimal comma, like -2,5 or 1,5e-3.
bool ends_like_decimal_comma(const Cells& cells) {
  if (cells.size() < 4) return false;
  const std::string_view whole = cells[cells.size() - 2];
  const std::string_view fraction = cells.back();
  return is_digits(whole.substr(whole.find_first_of("+-") == 0 ? 1 : 0)) &&
         is_digits(fraction.substr(0, fraction.find_first_of("eE")));
}

/// What the indices of some lines show.
struct Extent {
  Offset lines = 0;
  Offset least = std::numeric_limits<Offset>::max();
  Offset largest = 0;
  Offset last_row = 0;

  void add(Offset row, Offset column) {
    ++lines;
    least = std::min({least, row, column});
    largest = std::max({largest, row, column});
    last_row = std::max(last_row, row);
  }
  Offset base() const { return least == 0 ? 0 : 1; }
  Offset order() const { return largest + 1 - base(); }
};

class Triplets {
 public:
  explicit Triplets(const ByteSource& source) : source_(source), entries_(source) {}

  /// Fails at the first line that is no entry.
  void survey() {
    Table table = entries_;
    table.located([&] {
      if (!table.next()) return;
      first_ = whole_numbers(table.cells());
      if (first_) {
        numbers_ = std::ssize(*first_);
        entries_ = table;
      } else {
        table = entries_;
      }
      for (; table.next(); numbers_ += std::ssize(table.cells())) {
        take(table);
      }
    });
  }

  /// How many lines the survey has found to be entries.
  Offset lines() const { return rest_.lines + (first_ ? 1 : 0); }

  /// Whether the first line gives the rows, the columns and the number of lines that follow.
  bool has_sizes() const {
    const auto [rows, columns, entries] = first_.value_or(Sizes{});
    return entries > 0 && entries == rest_.lines && rest_.order() <= std::max(rows, columns) &&
           !names_an_entry(entries_.names());
  }

  Offset numbers() const { return numbers_; }

  OpenFile open() && {
    const bool sized = has_sizes();
    if (lines() == dense_columns()) require_names();
    Header header = entries_.located([&] { return sized ? stated_header() : inferred_header(); });
    require_one_reading(header, rest_.lines + (sized ? 1 : 0));
    header.field = complex_cells_ ? Field::complex : static_cast<Field>(columns_.values.size());
    header.declared = Declared::missing;
    source_.note(
        Severity::note,
        fmt::format("read as {} triplets{} that count from {}; the order is {}, by {}",
                    header.entries, header.field == Field::complex ? " with complex values" : "",
                    rest_.base() == 0 ? "0" : "1, since no index is 0", header.n,
                    sized ? "the sizes in the first line" : "the largest index"));
    return by_list(header, [file = std::move(*this)](const EntrySink& sink) { file.list(sink); });
  }

 private:
  static std::optional<Sizes> whole_numbers(const Cells& cells) {
    Sizes numbers{};
    if (cells.size() != numbers.size()) return std::nullopt;
    for (std::size_t k = 0; k < numbers.size(); ++k) {
      numbers[k] = parse_integer(cells[k]).value_or(-1);
      if (numbers[k] < 0) return std::nullopt;
    }
    return numbers;
  }

  void take(const Table& table) {
    const Cells& cells = table.cells();
    if (rest_.lines == 0) columns_ = columns_of(table);
    const auto [row, column] = position(cells);
    if (!columns_.named && table.separator() != ' ' && rest_.lines == 0 && !first_ &&
        counts_up(cells))
      refuse_pandas_names();
    rest_.add(row, column);
    complex_cells_ |= columns_.values.size() == 1 && looks_complex(cells[columns_.values[0]]);
    decimal_commas_ = decimal_commas_ && table.separator() == ',' && ends_like_decimal_comma(cells);
    if (!columns_.guessed_line_numbers) return;
    if (const Offset number = to_integer(cells[0]); number <= std::exchange(line_number_, number)) {
      fail(ErrorKind::input,
           "the header has a name too few, but the first column does not number the lines: name "
           "every column");
    }
  }

  static bool counts_up(const Cells& cells) {
    Offset next = 0;
    return cells.size() > 2 && std::ranges::all_of(cells, [&](std::string_view cell) {
             return cell == std::to_string(next++);
           });
  }

  [[noreturn]] static void refuse_pandas_names() {
    fail(ErrorKind::input,
         "0,1,2 can be an entry, or the names that pandas gives to columns: put a line "
         "'row,column,value' above it or in its place");
  }

  /// How many columns the file would have as a dense matrix.
  Offset dense_columns() const { return static_cast<Offset>(columns_.width - columns_.first); }

  /// Where the lines could be the rows of a dense matrix.
  void require_names() const {
    if (columns_.named) return;
    fail(ErrorKind::input,
         "{}: the lines can be triplets, or the rows of a dense matrix. If they are triplets, {}; "
         "save a dense matrix as a Matrix Market array",
         source_.name(), remedy_of_names);
  }

  void require_one_reading(const Header& header, Offset lines) const {
    if (source_.expected().wide && lines < header.n && header.n == dense_columns()) require_names();
    if (decimal_commas_ && !columns_.all_named) {
      fail(ErrorKind::input,
           "{}: the last comma of each line can be a separator or a decimal comma. Write decimal "
           "points, or name every column, as in 'row,column,real,imag'",
           source_.name());
    }
    if (rest_.least > 0 && rest_.largest < header.n && rest_.last_row < header.rows) {
      fail(ErrorKind::input,
           "{}: no index is 0 and none reaches the sizes, so they can count from 0 or from 1. If "
           "from 1, add a Matrix Market banner",
           source_.name());
    }
  }

  std::pair<Offset, Offset> position(const Cells& cells) const {
    if (cells.size() != columns_.width) {
      for (const std::string_view cell : cells) to_finite_value(cell);
      fail(ErrorKind::input, "expected {} numbers, as in the lines above, but found {}",
           columns_.width, cells.size());
    }
    const auto index = [&](std::size_t k) {
      const Offset found = to_integer(cells[k]);
      if (found < 0 || found > std::numeric_limits<Index>::max())
        fail(ErrorKind::input, "the index {} is out of range", found);
      return found;
    };
    return {index(columns_.row), index(columns_.column)};
  }

  Header stated_header() const {
    const auto [rows, columns, entries] = first_.value_or(Sizes{});
    return checked_header(rows, columns, entries, source_);
  }

  /// Takes the first line for an entry too, unless it may as well be the sizes of a damaged file.
  Header inferred_header() {
    if (first_) {
      const auto [rows, columns, entries] = *first_;
      const bool named = entries_.names().size() == 3 && !names_sizes(entries_.names());
      if (!named && rows == columns && entries > 0 && rest_.lines > 0 && rest_.order() <= rows) {
        fail(ErrorKind::input,
             "if these are the sizes, they ask for {} entries in {} rows, but {} follow in {}: the "
             "file is truncated, or a size is wrong. If they are an entry, {}",
             entries, rows, rest_.lines, rest_.order(), remedy_of_names);
      }
      if (!named && entries_.separator() != ' ' && *first_ == Sizes{0, 1, 2}) refuse_pandas_names();
      Table table = entries_ = Table(source_);
      table.next();
      columns_ = columns_of(table);
      take(table);
    }
    return checked_header(rest_.order(), rest_.order(), rest_.lines, source_);
  }

  void list(const EntrySink& sink) const {
    Table table = entries_;
    while (true) {
      std::pair<Offset, Offset> at;
      Complex value = 1;
      const bool found = table.located([&] {
        if (!table.next()) return false;
        at = position(table.cells());
        const auto cell = [&](std::size_t k) { return table.cells()[columns_.values[k]]; };
        if (columns_.values.size() == 1) value = to_finite_value(cell(0));
        if (columns_.values.size() == 2) value = {to_finite(cell(0)), to_finite(cell(1))};
        return true;
      });
      if (!found) return;
      sink(at.first - rest_.base(), at.second - rest_.base(), value);
    }
  }

  const ByteSource& source_;
  Table entries_;               ///< Stands before the first entry.
  std::optional<Sizes> first_;  ///< The first line, if it can be the sizes.
  Extent rest_;                 ///< Of all other lines.
  EntryColumns columns_;
  bool complex_cells_ = false;
  bool decimal_commas_ = true;  ///< Whether each line can end in a number that has one.
  Offset line_number_ = -1;
  Offset numbers_ = 0;
};

/// Nothing if the file is not sound PEXSI text.
std::optional<OpenFile> try_pexsi_text(const ByteSource& source) {
  try {
    return open_pexsi_text(source);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::input) throw;
    return std::nullopt;
  }
}

}  // namespace

std::optional<OpenFile> open_triplets_or_pexsi_text(const ByteSource& source) {
  Triplets triplets(source);
  try {
    triplets.survey();
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::input) throw;
    // The fault of a file that began as triplets is told in their terms.
    constexpr Offset telling_lines = 4;
    if (auto file =
            triplets.lines() < telling_lines ? open_pexsi_text(source) : try_pexsi_text(source))
      return file;
    fail(ErrorKind::input, "{} (read as triplets, since it has no Matrix Market banner)",
         error.what());
  }
  if (triplets.lines() == 0) return std::nullopt;
  if (!triplets.has_sizes() && fill_pexsi_text(triplets.numbers(), source)) {
    if (auto file = try_pexsi_text(source)) return file;
  }
  return std::move(triplets).open();
}

}  // namespace starinv::io
