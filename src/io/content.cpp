#include "io/content.hpp"

#include <cstdint>
#include <cstring>
#include <string>

namespace starinv::io {
namespace {

using namespace std::string_view_literals;

struct Signature {
  Content content;
  std::size_t offset;
  std::string_view bytes;
};

constexpr Signature signatures[] = {{Content::gzip, 0, "\x1f\x8b"},
                                    {Content::petsc_binary, 0, "\0\x12\x7b"sv},
                                    {Content::petsc_binary, 0, "\0\0\0\0\0\x12\x7b"sv},
                                    {Content::matlab, 124, "\0\1IM"sv},
                                    {Content::matlab, 124, "\0\2IM"sv},
                                    {Content::matlab, 124, "\1\0MI"sv},
                                    {Content::matlab, 124, "\2\0MI"sv},
                                    {Content::utf32, 0, "\xff\xfe\0\0"sv},
                                    {Content::utf32, 0, "\0\0\xfe\xff"sv},
                                    {Content::utf16, 0, "\xff\xfe"},
                                    {Content::utf16, 0, "\xfe\xff"}};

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
  return head.find('\0') == std::string_view::npos ? Content::text : Content::other;
}

}  // namespace starinv::io
