// Lines with a row, a column and a value, and nothing that says so. A first pass finds the order
// and whether the indices count from 0, and a second one reads the entries.
#include <algorithm>
#include <array>
#include <limits>

#include "base/fail.hpp"
#include "io/formats.hpp"
#include "io/numbers.hpp"
#include "io/table.hpp"

namespace starinv::io {
namespace {

using Sizes = std::array<Offset, 3>;

constexpr std::string_view row_names[] = {"i", "r", "row", "rows"};
constexpr std::string_view column_names[] = {"j", "c", "col", "cols", "column", "columns"};

/// Which cells of a line hold what.
struct Columns {
  std::size_t width = 0;
  std::size_t row = 0;
  std::size_t column = 1;
  std::vector<std::size_t> values;
};

std::optional<std::size_t> position_of(const std::vector<std::string>& names,
                                       std::span<const std::string_view> spellings) {
  const auto found =
      std::find_first_of(names.begin(), names.end(), spellings.begin(), spellings.end());
  if (found == names.end()) return std::nullopt;
  return found - names.begin();
}

Columns columns_of(std::vector<std::string> names, std::size_t width) {
  // pandas and R number the lines, in a first column with an empty name or none.
  if (width > 3 && names.size() + 1 == width) names.insert(names.begin(), "");
  if (names.size() == width + 1 && position_of(names, row_names) &&
      position_of(names, column_names))
    fail(ErrorKind::input, "the header names {} cells, but the line has {}", names.size(), width);
  if (names.size() != width) names.clear();
  const std::size_t first = !names.empty() && names[0].empty() ? 1 : 0;
  Columns columns{width, first, first + 1};
  const auto row = position_of(names, row_names);
  const auto column = position_of(names, column_names);
  if (row && column) columns = {width, *row, *column};
  for (std::size_t k = first; k < width; ++k) {
    if (k != columns.row && k != columns.column) columns.values.push_back(k);
  }
  if (width < first + 2 || columns.values.size() > 2)
    fail(ErrorKind::input, "expected a row, a column and a value, but found {} cells", width);
  if (columns.values.size() == 2 && !names.empty() &&
      names[columns.values[1]].find("im") == std::string::npos) {
    fail(ErrorKind::input,
         "there are two columns of values, {} and {}: drop one, or call them 'real' and 'imag'",
         quote(names[columns.values[0]]), quote(names[columns.values[1]]));
  }
  return columns;
}

/// What the indices of some lines show.
struct Extent {
  Offset lines = 0;
  Offset least = std::numeric_limits<Offset>::max();
  Offset largest = 0;

  void add(Offset row, Offset column) {
    ++lines;
    least = std::min({least, row, column});
    largest = std::max({largest, row, column});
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
        if (rest_.lines == 0) columns_ = columns_of(table.names(), table.cells().size());
        const auto [row, column] = position(table.cells());
        rest_.add(row, column);
      }
    });
  }

  /// How many lines the survey has found to be entries.
  Offset lines() const { return rest_.lines + (first_ ? 1 : 0); }

  /// Whether the first line gives the rows, the columns and the number of lines that follow.
  bool has_sizes() const {
    const auto [rows, columns, entries] = first_.value_or(Sizes{});
    return entries > 0 && entries == rest_.lines && rest_.order() <= std::max(rows, columns) &&
           !position_of(entries_.names(), row_names);
  }

  Offset numbers() const { return numbers_; }

  OpenFile open() && {
    const bool sized = has_sizes();
    Header header = entries_.located([&] { return sized ? stated_header() : inferred_header(); });
    header.field = static_cast<Field>(columns_.values.size());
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

  std::pair<Offset, Offset> position(const Cells& cells) const {
    if (cells.size() != columns_.width) {
      for (const std::string_view cell : cells) to_finite(cell);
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
      const bool named = entries_.names().size() == 3;
      if (!named && rows == columns && entries > 0 && rest_.lines > 0 && rest_.order() <= rows) {
        fail(ErrorKind::input,
             "if these are the sizes, they ask for {} entries in {} rows, but {} follow in {}: the "
             "file is truncated, or a size is wrong. If they are an entry, put a line 'row column "
             "value' above",
             entries, rows, rest_.lines, rest_.order());
      }
      if (!named && entries_.is_delimited() && *first_ == Sizes{0, 1, 2}) {
        fail(ErrorKind::input,
             "0,1,2 can be an entry, or the names that pandas gives to columns: put a line "
             "'row,column,value' above it or in its place");
      }
      Table table = entries_ = Table(source_);
      table.next();
      columns_ = columns_of(table.names(), table.cells().size());
      const auto [row, column] = position(table.cells());
      rest_.add(row, column);
    }
    return checked_header(rest_.order(), rest_.order(), rest_.lines, source_);
  }

  void list(const EntrySink& sink) const {
    Table table = entries_;
    while (true) {
      std::pair<Offset, Offset> at;
      double parts[2] = {1, 0};
      const bool found = table.located([&] {
        if (!table.next()) return false;
        at = position(table.cells());
        for (std::size_t k = 0; k < columns_.values.size(); ++k)
          parts[k] = to_finite(table.cells()[columns_.values[k]]);
        return true;
      });
      if (!found) return;
      sink(at.first - rest_.base(), at.second - rest_.base(), {parts[0], parts[1]});
    }
  }

  const ByteSource& source_;
  Table entries_;               ///< Stands before the first entry.
  std::optional<Sizes> first_;  ///< The first line, if it can be the sizes.
  Extent rest_;                 ///< Of all other lines.
  Columns columns_;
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
