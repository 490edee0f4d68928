#include "io/formats.hpp"

#include <limits>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

// A row costs memory even if the file spends no byte on it.
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
constexpr Offset most_empty_rows = 1'000;
#else
constexpr Offset most_empty_rows = 100'000'000;
#endif

}  // namespace

Header checked_header(Offset rows, Offset columns, Offset entries, const ByteSource& source) {
  constexpr Index largest = std::numeric_limits<Index>::max() - 1;
  if (rows < 0 || columns < 0 || entries < 0) fail(ErrorKind::input, "a size is negative");
  if (rows != columns) fail(ErrorKind::input, "the matrix is {} by {}, not square", rows, columns);
  if (rows == 0) fail(ErrorKind::input, "the matrix is empty: it has no rows");
  if (rows > largest)
    fail(ErrorKind::input, "the order {} is above the limit of {}", rows, largest);
  if (entries > source.size()) {
    fail(ErrorKind::input,
         "the header claims {} entries, more than {} bytes can hold: the file is truncated or "
         "damaged",
         entries, source.size());
  }
  if (rows - 2 * entries > most_empty_rows) {
    fail(ErrorKind::input,
         "the header claims {} rows for {} entries, and the limit is {} empty rows", rows, entries,
         most_empty_rows);
  }
  return {static_cast<Index>(rows), entries};
}

void append_pointer(std::vector<Offset>& starts, Offset pointer, const Header& header) {
  if (starts.empty() && pointer != 1) {
    fail(ErrorKind::input,
         "the first column pointer is {}, not 1: if the file counts from 0, add 1 to every pointer "
         "and index",
         pointer);
  }
  if (!starts.empty() && pointer <= starts.back()) {
    fail(ErrorKind::input, "the column pointers decrease from {} to {}", starts.back() + 1,
         pointer);
  }
  const bool last = starts.size() == static_cast<std::size_t>(header.n);
  if (last ? pointer != header.entries + 1 : pointer > header.entries + 1) {
    fail(ErrorKind::input, "column pointer {} is {}, which does not fit the header's {} entries",
         starts.size() + 1, pointer, header.entries);
  }
  starts.push_back(pointer - 1);
}

void note(const ReadOptions& options, const std::string& name, Severity severity,
          std::string_view text) {
  if (options.on_message) options.on_message(severity, fmt::format("{}: {}", name, text));
}

std::string_view required_word(TextReader& text) {
  const std::string_view word = text.word();
  if (word.empty()) fail(ErrorKind::input, "the file is truncated: more numbers should follow");
  return word;
}

OpenFile open_any(const ByteSource& source, const ReadOptions& options) {
  if (source.content() != Content::text) return open_binary(source);
  if (auto file = open_matrix_market(source)) return std::move(*file);
  if (auto file = open_harwell_boeing(source)) return std::move(*file);
  if (auto file = open_bannerless(source)) return std::move(*file);
  if (auto file = open_pexsi_text(source, options)) return std::move(*file);
  fail(
      ErrorKind::input,
      "{}, line 1: no Matrix Market banner, and no Harwell-Boeing, PEXSI or ELSI header. A list of "
      "entries needs a first line like '%%MatrixMarket matrix coordinate real general', and a "
      "second "
      "with the counts of rows, columns and entries",
      source.name());
}

}  // namespace starinv::io
