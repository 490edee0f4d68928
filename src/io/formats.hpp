// What the readers of the formats have in common. They run on rank 0.
#pragma once

#include <functional>
#include <memory>

#include "io/text.hpp"
#include "starinv/io.hpp"

namespace starinv::io {

/// The value is the count of numbers in an entry's value.
enum class Field { pattern = 0, real = 1, complex = 2 };

/// What a file says of its symmetry.
enum class Declared {
  general,  ///< Or the format cannot say.
  symmetric,
  hermitian,
  skew,
  missing,  ///< The format should say, and the file does not.
};

struct Header {
  Index n = 0;
  Offset entries = 0;
  Field field = Field::real;
  Declared declared = Declared::general;
  Index rows = n;      ///< If fewer, the readers take the others for empty.
  bool dense = false;  ///< The format has no way to leave a zero out.
};

/// Fails unless the matrix is square and within the limits, and `source` has room for its entries.
Header checked_header(Offset rows, Offset columns, Offset entries, const ByteSource& source);

/// The same, for entries that are known to be there. The error names the file.
Header binary_header(Offset rows, Offset columns, Offset entries, const ByteSource& source);

/// Appends a 1-based column pointer to the 0-based `starts`, if it can follow them.
void append_pointer(std::vector<Offset>& starts, Offset pointer, const Header& header);

/// A file that lists its entries column by column.
class ColumnFile {
 public:
  virtual ~ColumnFile() = default;

  /// The entries from `first` on: 0-based rows, and finite numbers as the field asks. A text file
  /// must be read once, in order.
  virtual void read(Offset first, std::span<Index> rows, std::span<double> numbers) = 0;
  /// Whether several threads may read at once.
  virtual bool takes_threads() const { return false; }

  Header header;
  std::vector<Offset> starts;
};

/// Takes a row and a column that count from 0, and checks them and the value.
using EntrySink = std::function<void(Offset row, Offset column, Complex value)>;
/// Passes all entries of a file to the sink, in any order.
using EntryList = std::function<void(const EntrySink&)>;

/// One of `columns`, `list`, and Matrix Market coordinates that follow in `text`.
struct OpenFile {
  Header header;
  std::unique_ptr<ColumnFile> columns;
  std::optional<TextReader> text;
  EntryList list;
};

inline OpenFile by_columns(std::unique_ptr<ColumnFile> columns) {
  OpenFile file{columns->header};
  file.columns = std::move(columns);
  return file;
}

inline OpenFile by_list(const Header& header, EntryList list) {
  return {.header = header, .list = std::move(list)};
}

// Each gives nothing if the text is in another format.
std::optional<OpenFile> open_matrix_market(const ByteSource& source);
std::optional<OpenFile> open_harwell_boeing(const ByteSource& source);
std::optional<OpenFile> open_octave(ByteSource& source);
std::optional<OpenFile> open_abaqus(const ByteSource& source);
std::optional<OpenFile> open_pexsi_text(const ByteSource& source);
/// Triplets have no mark of their own, so this also tells them from PEXSI text.
std::optional<OpenFile> open_triplets_or_pexsi_text(const ByteSource& source);

/// Whether a PEXSI text file that begins like this one has exactly this many numbers.
bool fill_pexsi_text(Offset numbers, const ByteSource& source);

OpenFile open_binary(const ByteSource& source);
OpenFile open_npz(const ByteSource& source);
OpenFile open_petsc(ByteSource& source);
OpenFile open_matlab(ByteSource& source);

/// Recognises the format.
OpenFile open_any(ByteSource& source);

/// The next word, which a complete file has.
std::string_view required_word(TextReader& text);

}  // namespace starinv::io
