#include "io/formats.hpp"

#include <limits>

#include "base/fail.hpp"

namespace starinv::io {
namespace {

// A row costs memory even if the file spends no byte on it.
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
constexpr Offset most_empty_rows = 1'000;
#else
constexpr Offset most_empty_rows = 1'000'000;
#endif

Header header_within(Offset rows, Offset columns, Offset entries, Offset bytes,
                     const Expected& expected) {
  constexpr Index largest = std::numeric_limits<Index>::max() - 1;
  if (rows < 0 || columns < 0 || entries < 0) fail(ErrorKind::input, "a size is negative");
  if (rows != columns && !expected.wide)
    fail(ErrorKind::input, "the matrix is {} by {}, not square", rows, columns);
  if (rows > columns)
    fail(ErrorKind::input, "the matrix is {} by {}, but needs fewer rows than columns", rows,
         columns);
  if (rows == 0) fail(ErrorKind::input, "the matrix is empty: it has no rows");
  if (columns > largest)
    fail(ErrorKind::input, "the order {} is above the limit of {}", columns, largest);
  if (entries > bytes) {
    fail(ErrorKind::input,
         "the header claims {} entries, more than {} bytes can hold: the file is truncated or "
         "damaged",
         entries, bytes);
  }
  if (columns > expected.order && columns - 2 * entries > most_empty_rows) {
    fail(ErrorKind::input,
         "the header claims {} rows for {} entries, and the limit is {} empty rows", columns,
         entries, most_empty_rows);
  }
  return {.n = static_cast<Index>(columns), .entries = entries, .rows = static_cast<Index>(rows)};
}

OpenFile open_by_content(ByteSource& source) {
  if (source.content() == Content::matlab) return open_matlab(source);
  if (source.content() == Content::petsc_binary) return open_petsc(source);
  if (source.content() == Content::npz) return open_npz(source);
  if (source.content() != Content::text) return open_binary(source);
  if (auto file = open_matrix_market(source)) return std::move(*file);
  if (auto file = open_octave(source)) return std::move(*file);
  if (auto file = open_harwell_boeing(source)) return std::move(*file);
  if (auto file = open_abaqus(source)) return std::move(*file);
  if (auto file = open_triplets_or_pexsi_text(source)) return std::move(*file);
  fail(ErrorKind::input,
       "{}, line 1: no Matrix Market banner, no Harwell-Boeing, Octave, PEXSI or ELSI header, and "
       "no "
       "triplets: lines with a row, a column and a value",
       source.name());
}

}  // namespace

Header checked_header(Offset rows, Offset columns, Offset entries, const ByteSource& source) {
  return header_within(rows, columns, entries, source.size(), source.expected());
}

Header binary_header(Offset rows, Offset columns, Offset entries, const ByteSource& source) {
  try {
    return header_within(rows, columns, entries, entries, source.expected());
  } catch (const Error& error) {
    fail(error.kind(), "{}: {}", source.name(), error.what());
  }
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

std::string_view required_word(TextReader& text) {
  const std::string_view word = text.word();
  if (word.empty()) fail(ErrorKind::input, "the file is truncated: more numbers should follow");
  return word;
}

OpenFile open_any(ByteSource& source) {
  OpenFile file = open_by_content(source);
  source.require_no_choice_left();
  return file;
}

}  // namespace starinv::io
