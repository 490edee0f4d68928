// What the first bytes of a file tell of it.
#pragma once

#include <string_view>

namespace starinv::io {

enum class Content {
  text,  ///< Or compressed data that happens to begin with no zero byte.
  utf16,
  utf32,
  pexsi_binary,
  elsi_binary,
  petsc_binary,
  matlab,
  npz,  ///< A zip file, which only the names of its members tell from others.
  gzip,
  other,  ///< Binary data, which libarchive may know.
};

inline constexpr std::size_t head_bytes = 512;

Content content_of(std::string_view head);

}  // namespace starinv::io
