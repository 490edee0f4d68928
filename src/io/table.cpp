#include "io/table.hpp"

#include <algorithm>

#include "base/fail.hpp"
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

}  // namespace

void Table::split(std::string_view line) {
  cells_.clear();
  const auto parts = [&](char c) { return is_delimited() ? c == separator_ : is_blank(c); };
  for (auto begin = line.begin();;) {
    const auto end = std::find_if(begin, line.end(), parts);
    if (is_delimited() || begin != end) cells_.push_back(trimmed({begin, end}));
    if (end == line.end()) break;
    begin = end + 1;
  }
  while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
}

/// A row with a slip in it is no title.
bool Table::is_title() const {
  const auto is_number = [](std::string_view cell) { return parse_real(cell).has_value(); };
  const auto numbers = std::count_if(cells_.begin(), cells_.end(), is_number);
  return !is_number(cells_[0]) && 2 * numbers <= std::ssize(cells_);
}

bool Table::next() {
  while (const std::optional<std::string_view> whole = text_.line()) {
    const std::string_view line(whole->begin(),
                                std::find_if(whole->begin(), whole->end(), begins_comment));
    if (!started_) separator_ = separator_of(line);
    split(line);
    if (cells_.empty()) continue;
    started_ = started_ || !is_title();
    if (started_) return true;
    if (++titles_ > most_titles) return false;
    names_.resize(cells_.size());
    std::transform(cells_.begin(), cells_.end(), names_.begin(), lower_case);
  }
  if (!text_.lines(0).empty()) fail(ErrorKind::input, "the line is too long");
  return false;
}

}  // namespace starinv::io
