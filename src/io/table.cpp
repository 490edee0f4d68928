#include "io/table.hpp"

#include <algorithm>

#include "base/fail.hpp"
#include "base/number_text.hpp"
#include "io/numbers.hpp"

namespace starinv::io {
namespace {

constexpr int most_titles = 10;

std::string_view trimmed(std::string_view cell) {
  const auto is_padding = [](char c) { return is_blank(c) || c == '"'; };
  while (!cell.empty() && is_padding(cell.front())) cell.remove_prefix(1);
  while (!cell.empty() && is_padding(cell.back())) cell.remove_suffix(1);
  return cell;
}

/// A comma or semicolon that comes only after two numbers is a decimal comma, or ends the line.
char separator_of(std::string_view line) {
  for (const char separator : {';', ','}) {
    const std::size_t at = line.find(separator);
    if (at == npos) continue;
    const Cells before = words_of(line.substr(0, at));
    if (before.size() < 2 || !parse_real(trimmed(before[0]))) return separator;
  }
  return ' ';
}

/// Makes one cell of a real part and the imaginary part that follows it with a sign.
void join_complex_parts(Cells& cells) {
  for (std::size_t k = 1; k < cells.size(); ++k) {
    if (!looks_complex(cells[k]) || cells[k].ends_with(')')) continue;
    const bool sign_apart = k > 1 && (cells[k - 1] == "+" || cells[k - 1] == "-");
    const bool lone_part = cells[k].find_first_of("+-") == 0 && start_of_last_term(cells[k]) == 0;
    // A lone imaginary number may follow the two indices.
    if (!sign_apart && !(lone_part && k != 2)) continue;
    const std::size_t first = k - (sign_apart ? 2 : 1);
    cells[first] = {cells[first].begin(), cells[k].end()};
    cells.erase(cells.begin() + std::ptrdiff_t(first) + 1, cells.begin() + std::ptrdiff_t(k) + 1);
    k = first;
  }
}

/// Nothing parts what is in quotes or parentheses.
void split(std::string_view line, char separator, Cells& cells) {
  cells.clear();
  char closing = 0;
  const auto parts = [&](char c) {
    if (closing != 0) {
      if (c == closing) closing = 0;
      return false;
    }
    if (c == '"' || c == '(') closing = c == '"' ? c : ')';
    return separator == ' ' ? is_blank(c) : c == separator;
  };
  for (auto begin = line.begin();;) {
    const auto end = std::find_if(begin, line.end(), parts);
    if (separator != ' ' || begin != end) cells.push_back(trimmed({begin, end}));
    if (end == line.end()) break;
    begin = end + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  if (separator == ' ') join_complex_parts(cells);
}

std::string_view before_comment(std::string_view line) {
  return {line.begin(), std::find_if(line.begin(), line.end(), begins_comment)};
}

}  // namespace

Cells data_cells(std::string_view line) {
  Cells cells;
  split(before_comment(line), ' ', cells);
  return cells;
}

std::vector<std::string> names_in(std::string_view line) {
  line.remove_prefix(std::min(line.find_first_not_of("%#! \t"), line.size()));
  line = before_comment(line);
  const char separator = separator_of(line);
  Cells cells;
  split(line, separator == ' ' && line.find('\t') != npos ? '\t' : separator, cells);
  std::vector<std::string> names(cells.size());
  std::transform(cells.begin(), cells.end(), names.begin(), lower_case);
  return names;
}

/// A row with a slip in it is no title.
bool Table::is_title() const {
  const auto is_number = [](std::string_view cell) { return parse_real(cell).has_value(); };
  const auto numbers = std::count_if(cells_.begin(), cells_.end(), is_number);
  return !is_number(cells_[0]) && 2 * numbers <= std::ssize(cells_);
}

bool Table::next() {
  while (const std::optional<std::string_view> whole = text_.line()) {
    const std::string_view line = before_comment(*whole);
    if (!started_) separator_ = separator_of(line);
    split(line, separator_, cells_);
    if (!started_ && cells_.empty() && line.size() < whole->size()) remark_ = names_in(*whole);
    if (cells_.empty()) continue;
    started_ = started_ || !is_title();
    if (started_) return true;
    if (++titles_ > most_titles) return false;
    names_ = names_in(line);
  }
  if (!text_.lines(0).empty()) fail(ErrorKind::input, "the line is too long");
  return false;
}

}  // namespace starinv::io
