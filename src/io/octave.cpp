// Octave's text, which g2o writes too. Each variable has a header of lines like "# rows: 5".
#include <map>

#include "base/fail.hpp"
#include "io/formats.hpp"
#include "io/numbers.hpp"
#include "io/table.hpp"

namespace starinv::io {
namespace {

struct OctaveVariable {
  std::string name;
  std::string type;
  Offset rows = -1;
  Offset columns = -1;
  Offset entries = -1;
  Offset name_line = 0;

  bool is(std::string_view word) const { return type.find(word) != npos; }
  bool is_matrix() const {
    return type.ends_with("matrix") && !is("permutation") && (is("sparse") || rows > 0);
  }
};

/// The key and the value, if this is a line of a header.
std::optional<std::pair<std::string, std::string>> header_item(std::string_view line) {
  const std::size_t begin = line.find_first_not_of(" \t");
  const std::size_t colon = line.find(':');
  if (begin == npos || !begins_comment(line[begin]) || colon == npos) return std::nullopt;
  const Cells key = words_of(line.substr(begin + 1, colon - begin - 1));
  if (key.size() != 1) return std::nullopt;
  std::string value;
  for (const std::string_view word : words_of(line.substr(colon + 1)))
    value.append(value.empty() ? "" : " ").append(word);
  return std::pair(lower_case(key[0]), value);
}

/// Of any length.
std::optional<std::string_view> whole_line(TextReader& text) {
  const std::string_view line = text.lines(0);
  if (line.empty()) return std::nullopt;
  return line.substr(0, line.find('\n'));
}

/// None unless a name and a type come before the first number.
std::vector<OctaveVariable> octave_variables(TextReader& text) {
  std::vector<OctaveVariable> variables;
  std::map<std::string, int> uses;
  bool recognised = false;
  while (const auto line = recognised ? whole_line(text) : text.line()) {
    const auto item = header_item(*line);
    if (!item && !recognised && !data_words(*line).empty()) break;
    if (!item) continue;
    const auto& [key, value] = *item;
    if (key == "name") {
      // The items of a cell array share a name, and so may the fields of two structs.
      const int use = ++uses[value];
      variables.push_back({.name = use == 1 ? value : fmt::format("{}.{}", value, use),
                           .name_line = text.line_number()});
    }
    if (variables.empty()) continue;
    OctaveVariable& variable = variables.back();
    if (key == "type") variable.type = lower_case(value);
    recognised = recognised || key == "type";
    if (!recognised) continue;
    if (key == "rows") variable.rows = to_integer(value);
    if (key == "columns") variable.columns = to_integer(value);
    if (key == "nnz") variable.entries = to_integer(value);
  }
  return recognised ? variables : std::vector<OctaveVariable>();
}

void list_variable(const OctaveVariable& variable, const Header& header, TextReader text,
                   const EntrySink& sink) {
  const bool sparse = variable.is("sparse");
  const auto value_in = [&](std::string_view cell) {
    return header.field == Field::complex ? to_finite_value(cell) : to_finite(cell);
  };
  for (Offset skipped = 0; skipped < variable.name_line; ++skipped) text.lines(0);
  Offset found = 0;
  while (const auto line = whole_line(text)) {
    if (const auto item = header_item(*line); item && item->first == "name") break;
    const Cells cells = data_cells(*line);
    for (std::size_t k = 0; k < cells.size(); k += sparse ? 3 : 1, ++found) {
      const auto [row, column, value] = text.located([&]() -> std::tuple<Offset, Offset, Complex> {
        if (found == header.entries)
          fail(ErrorKind::input, "more entries follow the {} of the header", header.entries);
        if (header.dense) return {found / header.n, found % header.n, value_in(cells[k])};
        if (!sparse) return {found, found, value_in(cells[k])};
        if (cells.size() != 3)
          fail(ErrorKind::input, "expected 3 numbers, but found {}", cells.size());
        return {to_index(to_integer(cells[0]), header.rows),
                to_index(to_integer(cells[1]), header.n), value_in(cells[2])};
      });
      sink(row, column, value);
    }
  }
  if (found == header.entries) return;
  fail(ErrorKind::input,
       "{}, line {}: the header claims {} entries, but {} follow: the file is truncated",
       text.source().name(), variable.name_line, header.entries, found);
}

}  // namespace

std::optional<OpenFile> open_octave(ByteSource& source) {
  TextReader text(source);
  std::vector<OctaveVariable> variables = text.located([&] { return octave_variables(text); });
  // One tall dense matrix holds triplets, as spconvert takes them.
  if (variables.empty() || (variables.size() == 1 && !variables[0].is("sparse") &&
                            variables[0].rows > variables[0].columns))
    return std::nullopt;
  std::erase_if(variables, [](const OctaveVariable& one) { return !one.is_matrix(); });
  std::vector<Candidate> candidates;
  candidates.reserve(variables.size());
  for (const OctaveVariable& one : variables)
    candidates.push_back({one.name, source.expected().is_likely(one.rows, one.columns)});
  const OctaveVariable variable = variables[source.choose(candidates, "matrix")];

  const bool sparse = variable.is("sparse");
  const bool dense = !sparse && !variable.is("diagonal");
  Header header;
  try {
    if (variable.rows < 0 || variable.columns < 0 || (sparse && variable.entries < 0))
      fail(ErrorKind::input, "the header lacks 'rows', 'columns' or 'nnz'");
    header = checked_header(variable.rows, variable.columns,
                            sparse ? variable.entries : variable.rows, source);
    if (dense)
      header = checked_header(header.rows, header.n, Offset{header.rows} * header.n, source);
  } catch (const Error& error) {
    fail_at(error, source.name(), "line", variable.name_line);
  }
  header.dense = dense;
  if (variable.is("complex")) header.field = Field::complex;
  return by_list(header, [=, &source](const EntrySink& sink) {
    list_variable(variable, header, TextReader(source), sink);
  });
}

}  // namespace starinv::io
