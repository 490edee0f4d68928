#include "io/content.hpp"

#include <cstdint>
#include <cstring>
#include <string>

namespace starinv::io {
namespace {

using namespace std::string_view_literals;

struct Signature {
  Content content;
  std::string_view name;
  std::size_t offset;
  std::string_view bytes;
};

constexpr Signature signatures[] = {
    {Content::gzip, "gzip", 0, "\x1f\x8b"},
    {Content::xz, "xz", 0, "\xfd\x37zXZ"},
    {Content::zstd, "zstd", 0, "\x28\xb5\x2f\xfd"},
    {Content::zstd, "zstd", 0, "\x50\x2a\x4d\x18"},  // As pzstd begins.
    {Content::zip, "zip", 0, "PK\x03\x04"},
    {Content::tar, "tar", 257, "ustar"},
    {Content::bzip2, "bzip2", 4, "1AY&SY"},
    {Content::bzip2, "bzip2", 0, "BZh9"},
    {Content::petsc_binary, "PETSc", 0, "\0\x12\x7b"sv},
    {Content::petsc_binary, "PETSc", 0, "\0\0\0\0\0\x12\x7b"sv},
    {Content::matlab, "MATLAB", 124, "\0\1IM"sv},
    {Content::matlab, "MATLAB", 124, "\0\2IM"sv},
    {Content::matlab, "MATLAB", 124, "\1\0MI"sv},
    {Content::matlab, "MATLAB", 124, "\2\0MI"sv}};

}  // namespace

Content content_of(std::string_view head) {
  head = head.substr(0, head_bytes);
  // A PEXSI file is looked for first, since it begins with n, which can spell any signature.
  if (std::uint32_t words[4] = {}; head.size() >= sizeof words) {
    std::memcpy(words, head.data(), sizeof words);
    if (words[2] == words[0] + 1 && words[3] <= 1) return Content::pexsi_binary;
    if (words[0] == 170915) return Content::elsi_binary;
  }
  for (const Signature& signature : signatures) {
    if (head.size() > signature.offset &&
        head.substr(signature.offset).starts_with(signature.bytes))
      return signature.content;
  }
  if (encoding_of(head).width > 1) return Content::wide_text;
  return head.find('\0') == std::string_view::npos ? Content::text : Content::unknown;
}

std::string_view name_of(Content container) {
  for (const Signature& signature : signatures) {
    if (signature.content == container) return signature.name;
  }
  return "packed";
}

Encoding encoding_of(std::string_view head) {
  if (head.starts_with("\xff\xfe\0\0"sv)) return {4, false};
  if (head.starts_with("\0\0\xfe\xff"sv)) return {4, true};
  if (head.starts_with("\xff\xfe")) return {2, false};
  if (head.starts_with("\xfe\xff")) return {2, true};
  std::string zeros(head.substr(0, 4));
  for (char& byte : zeros) byte = byte == 0 ? '0' : 'x';
  return {zeros == "x0x0" || zeros == "0x0x" ? 2 : 1, zeros == "0x0x"};
}

}  // namespace starinv::io
