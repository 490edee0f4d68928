// What the first bytes of a file tell of it.
#pragma once

#include <string_view>

namespace starinv::io {

enum class Content {
  text,
  wide_text,  ///< UTF-16 or UTF-32.
  pexsi_binary,
  elsi_binary,
  petsc_binary,
  matlab,
  npz,  ///< A zip file, which only the names of its members tell from others.
  gzip,
  bzip2,
  xz,
  zstd,
  tar,
  zip,
  unknown,
};

inline constexpr std::size_t head_bytes = 512;

Content content_of(std::string_view head);

/// For a compression or an archive, as messages call it.
std::string_view name_of(Content container);

struct Encoding {
  int width = 1;
  bool big_endian = false;
};

/// By the byte-order mark, or else by where the first characters have their zero bytes.
Encoding encoding_of(std::string_view head);

}  // namespace starinv::io
