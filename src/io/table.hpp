// Rows of numbers as programs and spreadsheets save them.
#pragma once

#include "io/text.hpp"

namespace starinv::io {

using Cells = std::vector<std::string_view>;

/// The cells between blanks, up to a comment. A complex number is one cell, whatever blanks it has.
Cells data_cells(std::string_view line);

/// The cells of a header in lower case, even if it is a comment, as NumPy writes it.
std::vector<std::string> names_in(std::string_view line);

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
  /// The same for the last comment there.
  const std::vector<std::string>& remark() const { return remark_; }
  char separator() const { return separator_; }

  /// Runs body(), and adds the file and the line to its error.
  template <class Body>
  auto located(Body&& body) const {
    return text_.located(body);
  }

 private:
  bool is_title() const;

  TextReader text_;
  char separator_ = ' ';
  int titles_ = 0;
  bool started_ = false;
  Cells cells_;
  std::vector<std::string> names_;
  std::vector<std::string> remark_;
};

}  // namespace starinv::io
