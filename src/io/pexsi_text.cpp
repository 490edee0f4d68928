// PEXSI's text files: sizes, column pointers, rows and values, with no regard to lines.
#include <algorithm>
#include <array>

#include "base/fail.hpp"
#include "io/formats.hpp"
#include "io/numbers.hpp"

namespace starinv::io {
namespace {

class PexsiText : public ColumnFile {
 public:
  explicit PexsiText(const TextReader& text) : rows_(text), values_(text) {
    rows_.located([&] { read_pointers(); });
    values_ = rows_;
    values_.located([&] {
      for (Offset k = 0; k < header.entries; ++k) required_word(values_);
    });
    find_field();
  }

  void read(Offset /*first*/, std::span<Index> rows, std::span<double> numbers) override {
    rows_.located([&] {
      for (Index& row : rows) row = to_index(to_integer(required_word(rows_)), header.n);
    });
    values_.located([&] {
      for (double& number : numbers) number = to_finite(required_word(values_));
    });
  }

 private:
  Offset integer() { return to_integer(required_word(rows_)); }

  void read_pointers() {
    const Offset rows = integer();
    const Offset columns = integer();
    header = checked_header(rows, columns, integer(), rows_.source());
    // The newer header has a fourth number, 0, which no pointer can be.
    const Offset fourth = integer();
    append_pointer(starts, fourth == 0 ? integer() : fourth, header);
    for (Index j = 0; j < header.n; ++j) append_pointer(starts, integer(), header);
  }

  /// Only the count of values tells real from complex.
  void find_field() {
    TextReader text = values_;
    Offset numbers = 0;
    text.located([&] {
      for (; numbers < header.entries; ++numbers) required_word(text);
      for (std::string_view word; !(word = text.word()).empty(); ++numbers) to_finite(word);
    });
    const Offset surplus = numbers - header.entries;
    const Offset missing = header.entries - surplus;
    if (missing == 0) header.field = Field::complex;
    if (surplus == 0 || missing == 0) return;
    // Right-hand sides, or a few stray numbers.
    if (surplus >= missing || (surplus > header.n && surplus % header.n != 0)) {
      fail(ErrorKind::input,
           "{} has {} numbers for {} values, so it can be real with a surplus, or complex and {}: "
           "it needs {} or {}",
           text.source().name(), numbers, header.entries, missing > 0 ? "truncated" : "too long",
           header.entries, 2 * header.entries);
    }
    text.source().note(
        Severity::warning,
        fmt::format("read as real, ignoring {} surplus numbers at the end; a complex "
                    "file would have exactly {}",
                    surplus, header.entries));
  }

  TextReader rows_;
  TextReader values_;
};

/// Three whole numbers, and then the header's 0 or the first pointer.
bool begins_like_pexsi(TextReader text) {
  for (int k = 0; k < 3; ++k) {
    if (!parse_integer(text.word())) return false;
  }
  const Offset fourth = parse_integer(text.word()).value_or(-1);
  return fourth == 0 || fourth == 1;
}

}  // namespace

bool fill_pexsi_text(Offset numbers, const ByteSource& source) {
  TextReader text(source);
  std::array<Offset, 4> first{};
  for (Offset& number : first)
    number = std::clamp<Offset>(parse_integer(text.word()).value_or(-1), -1, numbers);
  const auto [rows, columns, entries, fourth] = first;
  const Offset values = numbers - (fourth == 0 ? 4 : 3) - (columns + 1) - entries;
  return values == entries || values == 2 * entries;
}

std::optional<OpenFile> open_pexsi_text(const ByteSource& source) {
  const TextReader text(source);
  if (!begins_like_pexsi(text)) return std::nullopt;
  try {
    return by_columns(std::make_unique<PexsiText>(text));
  } catch (const Error& error) {
    fail(error.kind(), "{} (read as PEXSI text, since it has no Matrix Market banner)",
         error.what());
  }
}

}  // namespace starinv::io
