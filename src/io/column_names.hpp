// What the names above the columns of a table say. All names are in lower case.
#pragma once

#include "io/table.hpp"

namespace starinv::io {

using Names = std::vector<std::string>;

/// Which cells of a line hold what.
struct EntryColumns {
  std::size_t width = 0;
  std::size_t first = 0;  ///< 1 if the lines are numbered.
  std::size_t row = 0;
  std::size_t column = 1;
  std::vector<std::size_t> values;    ///< None, the value, or its real and imaginary parts.
  bool named = false;                 ///< A header says which are the row and the column.
  bool all_named = false;             ///< It has a name for each cell.
  bool guessed_line_numbers = false;  ///< Only the count of its names suggests those.
};

/// For a table at its first row. Fails if the names leave a doubt.
EntryColumns columns_of(const Table& table);

/// Whether they are like "rows columns entries".
bool names_sizes(const Names& names);
/// Whether they are like "row column value".
bool names_an_entry(const Names& names);

/// Of two names, that of the imaginary part, if the other can be that of the real part.
std::optional<std::size_t> imaginary_column(const Names& names);

}  // namespace starinv::io
