// Which members of a tar or zip archive can be the matrix.
#pragma once

#include "io/source.hpp"

namespace starinv::io {

struct Members {
  std::vector<Candidate>
      candidates;                   ///< Each name once. Those that look like the matrix are likely.
  std::vector<std::size_t> places;  ///< For each, which of the archive's members has its bytes.
};

/// Of a tar or zip file.
Members members_of(const Bytes& archive, const Expected& expected);

}  // namespace starinv::io
