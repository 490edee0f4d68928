// The one place where the habits of editors and systems are undone: readers see lines that end in
// LF, blanks, ASCII minus signs and no byte-order mark.
#pragma once

#include <optional>
#include <vector>

#include "io/source.hpp"
#include "starinv/error.hpp"

namespace starinv::io {

inline constexpr std::size_t npos = std::string_view::npos;

inline bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\f' || c == '\v'; }
inline bool begins_comment(char c) { return c == '%' || c == '#' || c == '!'; }

/// Split at blanks.
std::vector<std::string_view> words_of(std::string_view line);
/// The same, up to a comment.
std::vector<std::string_view> data_words(std::string_view line);
std::string lower_case(std::string_view text);
Offset count_line_ends(std::string_view text);

/// Throws `error` again, after the place unless the machine is at fault.
[[noreturn]] void fail_at(const Error& error, std::string_view name, std::string_view unit,
                          Offset place);

/// A position in a text file. A copy reads on by itself. What a call returns lasts until the next.
class TextReader {
 public:
  explicit TextReader(const ByteSource& source) : source_(&source) {}

  /// The next line that is not blank. Nothing at the end, or before a line of over a MiB: a PEXSI
  /// file may hold all its values in one, which recognising the format must not load.
  std::optional<std::string_view> line();
  /// The data words of the next line that has any; none at the end.
  std::vector<std::string_view> data_line();
  /// The next word outside comments, on whatever line; empty at the end.
  std::string_view word();
  /// Whole lines, about `bytes` of them; empty at the end.
  std::string_view lines(std::size_t bytes);

  const ByteSource& source() const { return *source_; }
  /// Where the last thing read began, from 1.
  Offset line_number() const { return line_number_; }

  /// Runs body(), and adds the file and the line to its error.
  template <class Body>
  auto located(Body&& body) const {
    try {
      return body();
    } catch (const Error& error) {
      fail_at(error, source_->name(), "line", line_number_);
    }
  }

 private:
  bool fill();
  std::string_view rest() const { return std::string_view(buffer_).substr(at_); }
  std::string_view take(std::size_t bytes);
  std::size_t line_end(std::size_t from);

  const ByteSource* source_;
  Offset offset_ = 0;
  std::string buffer_;
  std::size_t at_ = 0;
  Offset line_ends_ = 0;
  Offset line_number_ = 1;
};

}  // namespace starinv::io
