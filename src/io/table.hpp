// Rows of numbers as programs and spreadsheets save them.
#pragma once

#include "io/text.hpp"

namespace starinv::io {

using Cells = std::vector<std::string_view>;

/// A position among the rows. The first row shows whether blanks, commas or semicolons part the
/// cells. A copy reads on by itself.
class Table {
 public:
  explicit Table(const ByteSource& source) : text_(source) {}

  /// Goes to the next row of numbers, past any titles above the first. False at the end.
  bool next();
  /// Without quotes and blanks. They last until the next call.
  const Cells& cells() const { return cells_; }

  /// The cells of the last line above the first row, in lower case.
  const std::vector<std::string>& names() const { return names_; }
  bool is_delimited() const { return separator_ != ' '; }

  /// Runs body(), and adds the file and the line to its error.
  template <class Body>
  auto located(Body&& body) const {
    return text_.located(body);
  }

 private:
  void split(std::string_view line);
  bool is_title() const;

  TextReader text_;
  char separator_ = ' ';
  int titles_ = 0;
  bool started_ = false;
  Cells cells_;
  std::vector<std::string> names_;
};

}  // namespace starinv::io
