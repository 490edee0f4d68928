#include "io/text.hpp"

#include <algorithm>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

constexpr std::size_t chunk = std::size_t{1} << 17;
constexpr std::size_t longest_line = std::size_t{1} << 20;
constexpr char end_of_dos_file = '\x1a';

/// Longer spellings first. None is longer than three bytes.
constexpr std::pair<std::string_view, std::string_view> replacements[] = {
    {"\r\r\n", "\n"},      {"\r\n", "\n"},    {"\r", "\n"},  {"\xef\xbb\xbf", ""},
    {"\xe2\x88\x92", "-"}, {"\xc2\xa0", " "}, {"\xa0", " "}, {"\x1a", ""}};

bool is_unusual(char c) { return (c == '\r') | (c == end_of_dos_file) | ((c & 0x80) != 0); }

/// Makes the replacements that start in the first `length` bytes from `begin`, drops the bytes
/// after them, and returns how many bytes it has used.
std::size_t normalize(std::string& text, std::size_t begin, std::size_t length) {
  unsigned char unusual = 0;
  for (const char c : std::string_view(text).substr(begin, length)) unusual |= is_unusual(c);
  std::size_t from = unusual != 0 ? begin : begin + length;
  std::size_t to = from;
  while (from < begin + length) {
    const auto* match = std::end(replacements);
    if (is_unusual(text[from])) {
      match = std::find_if(std::begin(replacements), match, [&](const auto& replacement) {
        return std::string_view(text).substr(from).starts_with(replacement.first);
      });
    }
    if (match == std::end(replacements)) {
      text[to++] = text[from++];
    } else {
      from += match->first.size();
      to += match->second.copy(&text[to], npos);
    }
  }
  text.resize(to);
  return from - begin;
}

}  // namespace

std::vector<std::string_view> words_of(std::string_view line) {
  std::vector<std::string_view> words;
  for (auto end = line.begin();;) {
    const auto begin = std::find_if_not(end, line.end(), is_blank);
    if (begin == line.end()) return words;
    end = std::find_if(begin, line.end(), is_blank);
    words.emplace_back(begin, end);
  }
}

std::vector<std::string_view> data_words(std::string_view line) {
  return words_of({line.begin(), std::find_if(line.begin(), line.end(), begins_comment)});
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c += 'a' - 'A';
  }
  return lower;
}

Offset count_line_ends(std::string_view text) {
  // Counters of one byte vectorize several times better than std::count's.
  constexpr std::size_t run = 240;
  Offset total = 0;
  for (std::size_t at = 0; at < text.size(); at += run) {
    unsigned char ends = 0;
    for (const char c : text.substr(at, run)) ends += static_cast<unsigned char>(c == '\n');
    total += ends;
  }
  return total;
}

void fail_at(const Error& error, std::string_view name, std::string_view unit, Offset place) {
  if (error.kind() != ErrorKind::input) throw Error(error);
  fail(ErrorKind::input, "{}, {} {}: {}", name, unit, place, error.what());
}

bool TextReader::fill() {
  const auto left = static_cast<std::size_t>(source_->size() - offset_);
  if (left == 0) return false;
  buffer_.erase(0, std::exchange(at_, 0));
  const std::size_t begin = buffer_.size();
  buffer_.resize(begin + std::min(left, chunk + 2));
  source_->read(offset_, &buffer_[begin], buffer_.size() - begin);
  offset_ += static_cast<Offset>(normalize(buffer_, begin, std::min(left, chunk)));
  return true;
}

std::string_view TextReader::take(std::size_t bytes) {
  const std::string_view taken = rest().substr(0, bytes);
  at_ += taken.size();
  return taken;
}

/// The first line end from `from` on, or the end of the file, counted from the position.
std::size_t TextReader::line_end(std::size_t from) {
  do {
    if (const std::size_t end = rest().find('\n', from); end != npos) return end;
    from = std::max(from, rest().size());
  } while (fill());
  return rest().size();
}

std::string_view TextReader::lines(std::size_t bytes) {
  const std::string_view text = take(line_end(bytes) + 1);
  if (!text.empty()) line_number_ = line_ends_ + 1;
  line_ends_ += count_line_ends(text);
  return text;
}

std::optional<std::string_view> TextReader::line() {
  while (true) {
    while (rest().find('\n') == npos && rest().size() <= longest_line && fill()) {
    }
    const std::string_view head = rest().substr(0, longest_line + 1);
    if (head.empty() || (head.size() > longest_line && head.find('\n') == npos))
      return std::nullopt;
    std::string_view text = lines(0);
    if (text.ends_with('\n')) text.remove_suffix(1);
    if (!std::all_of(text.begin(), text.end(), is_blank)) return text;
  }
}

std::vector<std::string_view> TextReader::data_line() {
  while (const auto text = line()) {
    if (auto words = data_words(*text); !words.empty()) return words;
  }
  return {};
}

std::string_view TextReader::word() {
  std::size_t length = 0;
  while (true) {
    if (at_ + length == buffer_.size()) {
      if (fill()) continue;
      break;
    }
    const char c = buffer_[at_ + length];
    if (!is_blank(c) && c != '\n' && !begins_comment(c)) {
      ++length;
    } else if (length > 0) {
      break;
    } else {
      line_ends_ += static_cast<Offset>(c == '\n');
      take(begins_comment(c) ? line_end(0) : 1);
    }
  }
  if (length > 0) line_number_ = line_ends_ + 1;
  return take(length);
}

}  // namespace starinv::io
