#include "io/npy.hpp"

#include <algorithm>

#include "base/fail.hpp"
#include "io/numbers.hpp"
#include "io/text.hpp"

namespace starinv::io {
namespace {

constexpr std::string_view magic = "\x93NUMPY";
/// After the magic and two bytes of version.
constexpr std::size_t length_at = 8;

}  // namespace

// The header reads {'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }.
NpyFile::NpyFile(Bytes file) : file_(std::move(file)) {
  const std::string head = file_.piece(0, 4096);
  if (!head.starts_with(magic) || head.size() < length_at + 4) refuse("is not a NumPy array");
  const NumberType length{NumberType::Kind::unsigned_integer, head[magic.size()] == 1 ? 2 : 4};
  data_at_ = static_cast<Offset>(length_at) + length.bytes + length.integer_at(&head[length_at]);
  if (data_at_ > std::ssize(head)) refuse("has a damaged header");
  const std::string_view header = std::string_view(head).substr(0, data_at_);

  const std::string_view type = after_key(header, "'descr': '");
  type_ = type.substr(0, type.find('\''));
  by_columns_ = after_key(header, "'fortran_order': ").starts_with("True");
  std::string sizes(after_key(header, "'shape': ("));
  sizes.resize(std::min(sizes.find(')'), sizes.size()));
  // Python 2 wrote 3L.
  std::replace_if(
      sizes.begin(), sizes.end(), [](char c) { return c == ',' || c == 'L'; }, ' ');
  for (const std::string_view word : words_of(sizes)) {
    const Offset size = shape_.emplace_back(parse_integer(word).value_or(-1));
    if (size < 0 || size > file_.size() || (size > 0 && size_ > file_.size() / size))
      refuse("is truncated, or its shape is damaged");
    size_ *= size;
  }
}

void NpyFile::refuse(std::string_view fault) const {
  fail(ErrorKind::input, "{} {}", file_.name(), fault);
}

std::string_view NpyFile::after_key(std::string_view header, std::string_view key) const {
  const std::size_t at = header.find(key);
  if (at == std::string_view::npos) refuse("has a damaged header");
  return header.substr(at + key.size());
}

const std::vector<Offset>& NpyFile::shape(std::size_t dimensions) const {
  if (shape_.size() != dimensions)
    refuse(fmt::format("has {} dimensions, not {}", shape_.size(), dimensions));
  return shape_;
}

Offset NpyFile::stride(std::size_t dimension) const {
  Offset stride = 1;
  for (std::size_t other = 0; other < shape_.size() && size_ > 0; ++other) {
    if (by_columns_ ? other < dimension : other > dimension) stride *= shape_[other];
  }
  return stride;
}

NumberArray NpyFile::numbers() const {
  using enum NumberType::Kind;
  constexpr std::pair<char, NumberType::Kind> kinds[] = {{'i', signed_integer},
                                                         {'u', unsigned_integer},
                                                         {'b', unsigned_integer},
                                                         {'f', real},
                                                         {'c', complex}};
  for (const auto& [letter, kind] : kinds) {
    if (type_.size() < 3 || type_.size() > 4 || type_[1] != letter) continue;
    const auto bytes = static_cast<int>(parse_integer(type_.substr(2)).value_or(0));
    const NumberType type{kind, bytes, type_[0] == '>'};
    if (type.is_supported()) return {file_, data_at_, size_, type};
  }
  refuse(fmt::format("has the type {}, which is not read: convert it to float64", quote(type_)));
}

NumberArray NpyFile::integers() const {
  NumberArray array = numbers();
  if (!array.type().is_integer()) refuse("does not hold integers");
  return array;
}

std::string NpyFile::word() const {
  std::string text = file_.piece(data_at_, 64);
  std::erase(text, '\0');  // Unicode strings take four bytes a letter.
  return text;
}

std::string npy_header(std::string_view type, std::optional<Offset> length) {
  constexpr std::size_t size = 128;
  constexpr std::size_t text_size = size - length_at - 2;
  std::string header(magic);
  header += {1, 0, text_size, 0};
  header += fmt::format("{{'descr': '{}', 'fortran_order': False, 'shape': ({}), }}", type,
                        length ? fmt::format("{},", *length) : "");
  header.resize(size - 1, ' ');
  return header + '\n';
}

}  // namespace starinv::io
