// Harwell-Boeing and Rutherford-Boeing files.
#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/fail.hpp"
#include "io/formats.hpp"
#include "io/numbers.hpp"

namespace starinv::io {
namespace {

/// A Fortran format such as (16I5) or (1P,4D20.12).
struct Format {
  int scale = 0;
  int repeat = 1;
  bool whole = true;
  int width = 0;
  int decimals = 0;
};

Format parse_format(std::string_view given) {
  std::string text = lower_case(given);
  std::erase_if(text, [](char c) { return is_blank(c) || c == '(' || c == ')' || c == ','; });
  const char* at = text.c_str();
  const auto number = [&](int value) {
    at = std::from_chars(at, text.c_str() + text.size(), value).ptr;
    return value;
  };
  const auto letter = [&](std::string_view letters) {
    const bool found = letters.find(*at) != npos;
    at += static_cast<int>(found);
    return found;
  };
  Format format{.repeat = number(1)};
  if (letter("p")) format.scale = std::exchange(format.repeat, number(1));
  format.whole = letter("i");
  if (!format.whole && letter("edfg")) letter("sn");
  format.width = number(0);
  if (letter(".")) format.decimals = number(0);
  if (letter("e")) number(0);
  if (*at != 0 || format.repeat < 1 || format.width < 1) {
    fail(ErrorKind::input, "the format {} is not like (16I5) or (1P,4D20.12)", quote(given));
  }
  return format;
}

std::vector<Format> parse_formats(std::string_view line, std::size_t wanted) {
  std::vector<Format> formats;
  int depth = 0;
  for (std::size_t at = 0, begin = 0; at < line.size() && formats.size() < wanted; ++at) {
    if (line[at] == '(' && depth++ == 0) begin = at;
    if (line[at] == ')' && --depth == 0)
      formats.push_back(parse_format(line.substr(begin, at + 1 - begin)));
  }
  if (formats.size() < wanted) fail(ErrorKind::input, "expected {} Fortran formats", wanted);
  formats.resize(3);
  return formats;
}

/// One array of numbers, which begins on a line of its own.
class Section {
 public:
  Section(TextReader reader, const Format& format, Offset numbers)
      : text(std::move(reader)), format_(format), left_(numbers) {}

  std::string_view field() {
    if (next_ == fields_.size()) read_line();
    const auto [begin, length] = fields_[next_++];
    return std::string_view(line_).substr(begin, length);
  }

  double real() {
    const std::string_view word = field();
    const double value = to_finite(word);
    if (format_.whole || value == 0) return value;
    if (format_.decimals > 0 && word.find('.') == npos) {
      fail(ErrorKind::input,
           "{} has no decimal point, so Fortran would divide it by 1e{}: write one", quote(word),
           format_.decimals);
    }
    if (format_.scale == 0 || word.find_first_of("eEdDqQ+-", 1) != npos) return value;
    return to_finite(fmt::format("{}e{}", word, -Offset{format_.scale}));
  }

  /// Where the next section begins.
  TextReader end() const {
    Section rest = *this;
    rest.text.located([&] {
      while (rest.left_ > 0) rest.read_line();
    });
    return std::move(rest.text);
  }

  TextReader text;

 private:
  void read_line() {
    const auto line = text.line();
    if (!line)
      fail(ErrorKind::input, "the file is truncated: {} more numbers should follow", left_);
    line_ = *line;
    // Old compilers write 0.1E 01.
    for (std::size_t at = 0; (at = line_.find_first_of("eEdD", at)) != npos;) {
      if (line_[++at] == ' ') line_[at] = '+';
    }
    fields_.clear();
    next_ = 0;
    for (const std::string_view word : words_of(line_)) cut(word);
    const Offset expected = std::min<Offset>(left_, format_.repeat);
    if (static_cast<Offset>(fields_.size()) != expected) {
      for (const auto& [begin, length] : fields_) to_finite(line_.substr(begin, length));
      fail(ErrorKind::input,
           "the line has {} numbers where the header asks for {}: the file is truncated, or its "
           "header is wrong",
           fields_.size(), expected);
    }
    left_ -= expected;
  }

  /// Fields are right-justified, so those that touch are cut from the right. Going by blanks
  /// elsewhere also reads files that were indented, trimmed or written with another width.
  void cut(std::string_view word) {
    const auto width = static_cast<std::size_t>(format_.width);
    const bool single = word.size() <= width || (!format_.whole && parse_real(word));
    std::size_t length = single ? word.size() : (word.size() - 1) % width + 1;
    for (std::size_t at = 0; at < word.size(); at += length, length = width) {
      fields_.emplace_back(word.data() - line_.data() + at, length);
    }
  }

  Format format_;
  Offset left_;  ///< Numbers on the lines not yet read.
  std::string line_;
  std::vector<std::pair<std::size_t, std::size_t>> fields_;
  std::size_t next_ = 0;
};

class HarwellBoeing : public ColumnFile {
 public:
  HarwellBoeing(const Header& sizes, Section pointers, const Format& rows, const Format& values)
      : rows_(pointers.end(), rows, sizes.entries),
        values_(rows_.end(), values, sizes.entries * static_cast<int>(sizes.field)) {
    header = sizes;
    pointers.text.located([&] {
      for (Index j = 0; j <= header.n; ++j)
        append_pointer(starts, to_integer(pointers.field()), header);
    });
  }

  void read(Offset /*first*/, std::span<Index> rows, std::span<double> numbers) override {
    rows_.text.located([&] {
      for (Index& row : rows) row = to_index(to_integer(rows_.field()), header.n);
    });
    values_.text.located([&] {
      for (double& number : numbers) number = values_.real();
    });
  }

 private:
  Section rows_;
  Section values_;
};

/// A type such as RSA, and then sizes.
bool is_type_line(const std::vector<std::string_view>& words) {
  if (words.size() < 4 || words[0].size() != 3 || !parse_integer(words[1])) return false;
  const auto among = [](char c, std::string_view letters) { return letters.find(c) != npos; };
  return among(words[0][0], "rcipq") && among(words[0][1], "suhzr") && among(words[0][2], "ae");
}

Header parse_type_line(const std::vector<std::string_view>& words, const ByteSource& source) {
  const std::string_view type = words[0];
  if (type[2] == 'e') fail(ErrorKind::input, "the matrix is in elemental form: assemble it first");
  Header header =
      checked_header(to_integer(words[1]), to_integer(words[2]), to_integer(words[3]), source);
  if (type[0] == 'c') header.field = Field::complex;
  if (type[0] == 'p' || type[0] == 'q') header.field = Field::pattern;
  if (type[1] == 's') header.declared = Declared::symmetric;
  if (type[1] == 'h') header.declared = Declared::hermitian;
  if (type[1] == 'z') header.declared = Declared::skew;
  return header;
}

}  // namespace

std::optional<OpenFile> open_harwell_boeing(const ByteSource& source) {
  TextReader text(source);
  bool right_hand_sides = false;
  for (int k = 0; k < 10; ++k) {
    const std::string line = lower_case(text.line().value_or("").substr(0, 200));
    const std::vector<std::string_view> words = words_of(line);
    if (!is_type_line(words) || TextReader(text).line().value_or("").find('(') == npos) {
      right_hand_sides = words.size() == 5 && parse_integer(words[4]).value_or(0) > 0;
      continue;
    }
    const Header header = text.located([&] { return parse_type_line(words, source); });
    const std::vector<Format> formats = text.located([&] {
      return parse_formats(text.line().value_or(""), header.field == Field::pattern ? 2 : 3);
    });
    if (right_hand_sides) text.line();
    return by_columns(std::make_unique<HarwellBoeing>(
        header, Section(text, formats[0], header.n + 1), formats[1], formats[2]));
  }
  return std::nullopt;
}

}  // namespace starinv::io
