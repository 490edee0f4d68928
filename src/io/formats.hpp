// What the readers of the formats have in common. They run on rank 0.
#pragma once

#include <memory>

#include "io/text.hpp"
#include "starinv/io.hpp"

namespace starinv::io {

/// The value is the count of numbers in an entry's value.
enum class Field { pattern = 0, real = 1, complex = 2 };

/// What a file says of its symmetry.
enum class Declared {
  general,
  symmetric,
  hermitian,
  skew,
  by_triangles,  ///< The format cannot say, and one triangle stands for both.
  missing,       ///< The format should say, and the file does not.
};

struct Header {
  Index n = 0;
  Offset entries = 0;
  Field field = Field::real;
  Declared declared = Declared::general;
};

/// Fails unless the matrix is square and within the limits, and `source` has room for its entries.
Header checked_header(Offset rows, Offset columns, Offset entries, const ByteSource& source);

/// Appends a 1-based column pointer to the 0-based `starts`, if it can follow them.
void append_pointer(std::vector<Offset>& starts, Offset pointer, const Header& header);

/// A file that lists its entries column by column.
class ColumnFile {
 public:
  virtual ~ColumnFile() = default;

  /// The entries from `first` on: 0-based rows, and finite numbers as the field asks. A text file
  /// must be read once, in order.
  virtual void read(Offset first, std::span<Index> rows, std::span<double> numbers) = 0;

  Header header;
  std::vector<Offset> starts;
};

/// Either `columns`, or Matrix Market coordinates that follow in `text`.
struct OpenFile {
  Header header;
  std::unique_ptr<ColumnFile> columns;
  std::optional<TextReader> text;
};

inline OpenFile by_columns(std::unique_ptr<ColumnFile> columns) {
  OpenFile file{columns->header};
  file.columns = std::move(columns);
  return file;
}

/// Passes a note about the input `name` to the caller.
void note(const ReadOptions& options, const std::string& name, Severity severity,
          std::string_view text);

// Each gives nothing if the text is in another format.
std::optional<OpenFile> open_matrix_market(const ByteSource& source);
std::optional<OpenFile> open_harwell_boeing(const ByteSource& source);
std::optional<OpenFile> open_bannerless(const ByteSource& source);
std::optional<OpenFile> open_pexsi_text(const ByteSource& source, const ReadOptions& options);

OpenFile open_binary(const ByteSource& source);

/// Recognises the format.
OpenFile open_any(const ByteSource& source, const ReadOptions& options);

/// The next word, which a complete file has.
std::string_view required_word(TextReader& text);

}  // namespace starinv::io
