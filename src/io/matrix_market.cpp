// Matrix Market headers, and the array format. The coordinates are read in coordinates.cpp.
#include <algorithm>

#include "base/fail.hpp"
#include "io/formats.hpp"
#include "io/numbers.hpp"
#include "io/table.hpp"

namespace starinv::io {
namespace {

/// How many lines are looked at to recognise a file.
constexpr int lookahead = 200;

struct Banner {
  bool array = false;
  std::optional<Field> field;
  Declared declared = Declared::missing;
};

Field field_named(std::string_view word) {
  if (word == "complex") return Field::complex;
  if (word == "pattern") return Field::pattern;
  if (word == "real" || word == "double" || word.ends_with("integer")) return Field::real;
  fail(ErrorKind::input, "the banner's field {} is not real, integer, complex or pattern",
       quote(word));
}

Declared symmetry_named(std::string_view word) {
  if (word.empty()) return Declared::missing;
  if (word == "general") return Declared::general;
  if (word == "symmetric") return Declared::symmetric;
  if (word == "hermitian") return Declared::hermitian;
  if (word == "skew-symmetric") return Declared::skew;
  fail(ErrorKind::input,
       "the banner's symmetry {} is not general, symmetric, hermitian or skew-symmetric",
       quote(word));
}

/// Nothing for a title or a comment, even one that speaks of Matrix Market.
std::optional<Banner> parse_banner(std::string_view line) {
  const std::string lower =
      lower_case(line.substr(std::min(line.find_first_not_of("% \t"), line.size()), 200));
  std::vector<std::string_view> words = words_of(lower);
  words.resize(5);
  if (words[0] != "matrixmarket") return std::nullopt;
  if (words[1] != "matrix" || (words[2] != "coordinate" && words[2] != "array")) {
    if (lower_case(line).find("%%matrixmarket") == std::string::npos) return std::nullopt;
    fail(ErrorKind::input, "the banner must go on with 'matrix coordinate' or 'matrix array'");
  }
  const bool no_field =
      words[4].empty() && (words[3].empty() || words[3] == "general" || words[3] == "hermitian" ||
                           words[3].ends_with("symmetric"));
  if (no_field) return Banner{words[2] == "array", std::nullopt, symmetry_named(words[3])};
  return Banner{words[2] == "array", field_named(words[3]), symmetry_named(words[4])};
}

/// The first row that an array stores in a column.
Index first_row(Declared declared, Index column) {
  if (declared == Declared::skew) return column + 1;
  return declared == Declared::symmetric || declared == Declared::hermitian ? column : 0;
}

/// For a banner that names none. All other lines must then agree with the first.
Field field_of_first_entry(TextReader text, const Banner& banner) {
  Cells cells;
  for (std::optional<std::string_view> line; cells.empty() && (line = text.line());)
    cells = data_cells(*line);
  const auto numbers = std::ssize(cells) - (banner.array ? 0 : 2);
  if (numbers == 0 && !banner.array) return Field::pattern;
  return numbers == 2 || (numbers == 1 && looks_complex(cells.back())) ? Field::complex
                                                                       : Field::real;
}

Header read_sizes(TextReader& text, const Banner& banner) {
  const std::vector<std::string_view> words = text.data_line();
  if (words.empty()) fail(ErrorKind::input, "the file is truncated: the line of sizes is missing");
  std::vector<Offset> sizes(words.size());
  std::transform(words.begin(), words.end(), sizes.begin(), to_integer);
  if (sizes.size() != (banner.array ? 2 : 3)) {
    fail(ErrorKind::input, "expected the counts of {}, found {} numbers",
         banner.array ? "rows and columns" : "rows, columns and entries", sizes.size());
  }
  if (sizes[0] < sizes[1] && text.source().expected().wide &&
      banner.declared != Declared::general && banner.declared != Declared::missing)
    fail(ErrorKind::input, "a matrix of {} by {} can have no symmetry", sizes[0], sizes[1]);
  if (banner.array) {
    if (banner.field == Field::pattern) fail(ErrorKind::input, "an array cannot be a pattern");
    const Offset n = checked_header(sizes[0], sizes[1], 0, text.source()).n;
    // The columns' lengths form an arithmetic series.
    const Offset skipped =
        first_row(banner.declared, 0) + first_row(banner.declared, static_cast<Index>(n - 1));
    sizes.push_back(sizes[0] * n - n * skipped / 2);
  }
  Header header = checked_header(sizes[0], sizes[1], sizes[2], text.source());
  header.field = banner.field ? *banner.field : field_of_first_entry(text, banner);
  header.dense = banner.array;
  header.declared = banner.declared;
  return header;
}

class ArrayFile : public ColumnFile {
 public:
  ArrayFile(TextReader text, const Header& sizes)
      : text_(std::move(text)), row_(first_row(sizes.declared, 0)) {
    header = sizes;
    starts.push_back(0);
    for (Index j = 0; j < header.n; ++j)
      starts.push_back(starts.back() + header.rows - first_row(header.declared, j));
  }

  void read(Offset first, std::span<Index> rows, std::span<double> numbers) override {
    for (Index& row : rows) {
      if (row_ == header.rows) row_ = first_row(header.declared, ++column_);
      row = row_++;
    }
    text_.located([&] {
      for (double& number : numbers) number = to_finite(required_word(text_));
      if (first + static_cast<Offset>(rows.size()) == header.entries && !text_.word().empty()) {
        fail(ErrorKind::input, "more values follow the {} that the banner and the sizes ask for",
             header.entries);
      }
    });
  }

 private:
  TextReader text_;
  Index row_;
  Index column_ = 0;
};

}  // namespace

std::optional<OpenFile> open_matrix_market(const ByteSource& source) {
  TextReader text(source);
  return text.located([&]() -> std::optional<OpenFile> {
    for (int k = 0; k < lookahead; ++k) {
      const std::optional<std::string_view> line = text.line();
      if (!line) break;
      const std::optional<Banner> banner = parse_banner(*line);
      if (!banner) continue;
      const Header header = read_sizes(text, *banner);
      if (banner->array) return by_columns(std::make_unique<ArrayFile>(text, header));
      return OpenFile{header, nullptr, text};
    }
    return std::nullopt;
  });
}

}  // namespace starinv::io
