#include "io/column_names.hpp"

#include <algorithm>

#include "base/fail.hpp"
#include "io/numbers.hpp"

namespace starinv::io {
namespace {

using Spellings = std::initializer_list<std::string_view>;

const Spellings row_words{"row", "rows", "irow"};
const Spellings column_words{"col", "cols", "column", "columns", "icol", "jcol"};
const Spellings value_words{"val", "vals", "value", "values", "data", "entry", "weight"};
const Spellings real_words{"re", "real"};
const Spellings imaginary_words{"im", "imag", "imaginary"};
const Spellings count_words{"nnz", "nz", "nonzeros", "entries"};
const Spellings endings{"",    "index",  "indices", "idx",   "ind", "id",
                        "num", "number", "part",    "value", "val"};

/// Whether one of the words of a name, such as "row_index" or "im(a)", is among the spellings.
bool has_word(std::string_view name, Spellings spellings) {
  const auto is_letter = [](char c) { return c >= 'a' && c <= 'z'; };
  for (auto end = name.begin(); end != name.end();) {
    const auto begin = std::find_if(end, name.end(), is_letter);
    end = std::find_if_not(begin, name.end(), is_letter);
    const std::string_view word(begin, end);
    const auto spells = [&](std::string_view stem) {
      return word.starts_with(stem) && std::ranges::count(endings, word.substr(stem.size())) > 0;
    };
    if (std::ranges::any_of(spellings, spells)) return true;
  }
  return false;
}

/// Nothing unless exactly one name has such a word.
std::optional<std::size_t> only_name_with(const Names& names, Spellings spellings) {
  const auto has = [&](const std::string& name) { return has_word(name, spellings); };
  if (std::ranges::count_if(names, has) != 1) return std::nullopt;
  return std::ranges::find_if(names, has) - names.begin();
}

/// The row's cell and the column's.
std::optional<std::pair<std::size_t, std::size_t>> named_indices(const Names& names) {
  const auto both = [&](Spellings rows, Spellings columns) {
    const auto row = only_name_with(names, rows);
    const auto column = only_name_with(names, columns);
    return row && column && row != column ? std::optional(std::pair(*row, *column)) : std::nullopt;
  };
  if (const auto found = both(row_words, column_words)) return found;
  if (const auto found = both({"i", "ii"}, {"j", "jj"})) return found;
  return both({"r"}, {"c"});
}

/// Names that are not understood leave the usual order, unless they hint at another.
void require_usual_order(const std::string& first, const std::string& second) {
  if (first.find("col") == npos && second.find("row") == npos && !has_word(first, {"j"}) &&
      !has_word(second, {"i"}) && !has_word(first, value_words) && !has_word(second, value_words))
    return;
  // Such as "column1" and "column2".
  if (first.find("col") != npos && second.find("col") != npos) return;
  fail(ErrorKind::input,
       "the first columns are called {} and {}, which need not be the row and the column: call "
       "those 'row' and 'column'",
       quote(first), quote(second));
}

}  // namespace

bool names_sizes(const Names& names) {
  return names.size() == 3 && has_word(names[2], count_words);
}

bool names_an_entry(const Names& names) { return named_indices(names) && !names_sizes(names); }

std::optional<std::size_t> imaginary_column(const Names& names) {
  const std::optional<std::size_t> found = only_name_with(names, imaginary_words);
  if (names.size() != 2 || !found) return std::nullopt;
  const std::string& other = names[1 - *found];
  const bool fits =
      has_word(other, real_words) || has_word(other, value_words) || other.size() == 1;
  return fits ? found : std::nullopt;
}

EntryColumns columns_of(const Table& table) {
  const std::size_t width = table.cells().size();
  const bool in_remark =
      table.names().empty() && table.remark().size() == width && names_an_entry(table.remark());
  Names names = in_remark ? table.remark() : table.names();
  if (names_sizes(names)) names.clear();
  EntryColumns columns{.width = width, .all_named = names.size() == width};
  // pandas and R number the lines, in a first column with an empty name or none.
  if (width > 3 && names.size() + 1 == width) {
    names.insert(names.begin(), "");
    columns.guessed_line_numbers = true;
  }
  const auto indices = named_indices(names);
  // A title may speak of rows and columns too, but not in so few words.
  if (names.size() != width && indices && names.size() <= width + 3)
    fail(ErrorKind::input, "the header names {} cells, but the line has {}", names.size(), width);
  if (names.size() != width) names.clear();
  columns.first = !names.empty() && names[0].empty() ? 1 : 0;
  columns.named = indices && !names.empty();
  std::tie(columns.row, columns.column) =
      columns.named ? *indices : std::pair(columns.first, columns.first + 1);
  for (std::size_t k = columns.first; k < width; ++k) {
    if (k != columns.row && k != columns.column) columns.values.push_back(k);
  }
  if (width < columns.first + 2 || columns.values.size() > 2) {
    fail(
        ErrorKind::input,
        "expected a row, a column and a value, but found {} cells; save a dense matrix as a Matrix "
        "Market array",
        width);
  }
  if (names.empty()) return columns;
  if (!columns.named) require_usual_order(names[columns.row], names[columns.column]);
  if (columns.values.size() < 2) return columns;
  const Names parts{names[columns.values[0]], names[columns.values[1]]};
  const std::optional<std::size_t> imaginary = imaginary_column(parts);
  if (!imaginary) {
    fail(ErrorKind::input,
         "there are two columns of values, {} and {}: drop one, or call them 'real' and 'imag'",
         quote(parts[0]), quote(parts[1]));
  }
  if (imaginary == 0) std::swap(columns.values[0], columns.values[1]);
  return columns;
}

}  // namespace starinv::io
