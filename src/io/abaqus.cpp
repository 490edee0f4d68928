// What Abaqus writes for *MATRIX OUTPUT. A line has a node and a degree of freedom for the row, the
// same for the column, and the value. A symmetric matrix has each pair of mirror images once.
#include <algorithm>

#include "base/fail.hpp"
#include "io/formats.hpp"
#include "io/numbers.hpp"
#include "io/table.hpp"

namespace starinv::io {
namespace {

/// A node and one of its degrees of freedom.
using Freedom = std::pair<Offset, Offset>;

struct AbaqusEntry {
  Freedom row;
  Freedom column;
  double value = 0;
};

/// Four plain integers, and a number that is none.
bool is_abaqus_line(const Cells& cells) {
  const auto is_plain = [](std::string_view cell) {
    return cell.find_first_not_of("-0123456789") == npos && parse_integer(cell);
  };
  return cells.size() == 5 && std::all_of(cells.begin(), cells.begin() + 4, is_plain) &&
         !is_plain(cells[4]) && to_integer(cells[1]) > 0 && to_integer(cells[3]) > 0;
}

AbaqusEntry abaqus_entry(const Cells& cells) {
  if (!is_abaqus_line(cells)) {
    fail(
        ErrorKind::input,
        "expected a node, a degree of freedom, another such pair and a value with a decimal point, "
        "as Abaqus writes them");
  }
  return {{to_integer(cells[0]), to_integer(cells[1])},
          {to_integer(cells[2]), to_integer(cells[3])},
          to_finite(cells[4])};
}

bool has_mirror_images(const std::vector<AbaqusEntry>& sorted) {
  const auto position = [](const AbaqusEntry& entry) { return std::pair(entry.row, entry.column); };
  return std::ranges::any_of(sorted, [&](const AbaqusEntry& entry) {
    return entry.row < entry.column &&
           std::ranges::binary_search(sorted, std::pair(entry.column, entry.row), {}, position);
  });
}

}  // namespace

std::optional<OpenFile> open_abaqus(const ByteSource& source) {
  Table table(source);
  try {
    if (!table.next() || table.separator() == ' ' || !is_abaqus_line(table.cells()) ||
        table.names().size() >= 4)
      return std::nullopt;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::input) throw;
    return std::nullopt;
  }
  std::vector<AbaqusEntry> entries;
  table.located([&] {
    for (bool more = true; more; more = table.next())
      entries.push_back(abaqus_entry(table.cells()));
  });
  std::ranges::sort(entries, {}, [](const AbaqusEntry& e) { return std::pair(e.row, e.column); });
  std::vector<Freedom> freedoms;
  for (const AbaqusEntry& entry : entries)
    freedoms.insert(freedoms.end(), {entry.row, entry.column});
  std::ranges::sort(freedoms);
  freedoms.erase(std::unique(freedoms.begin(), freedoms.end()), freedoms.end());
  freedoms.shrink_to_fit();

  Header header =
      binary_header(std::ssize(freedoms), std::ssize(freedoms), std::ssize(entries), source);
  const bool half = !has_mirror_images(entries);
  if (half) header.declared = Declared::symmetric;
  source.note(Severity::note,
              fmt::format("read as an export of Abaqus; the {} rows are its pairs of a node and a "
                          "degree of freedom, in rising order from ({}, {}) to ({}, {})",
                          header.n, freedoms.front().first, freedoms.front().second,
                          freedoms.back().first, freedoms.back().second));
  return by_list(header, [half, entries = std::move(entries),
                          freedoms = std::move(freedoms)](const EntrySink& sink) {
    const auto number = [&](Freedom one) {
      return std::ranges::lower_bound(freedoms, one) - freedoms.begin();
    };
    for (auto [row, column, value] : entries) {
      if (half && row < column) std::swap(row, column);
      sink(number(row), number(column), value);
    }
  });
}

}  // namespace starinv::io
