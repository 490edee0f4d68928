// Which members of a tar or zip archive can be the matrix.
#pragma once

#include "io/source.hpp"

namespace starinv::io {

/// The regular files, in the archive's order.
std::vector<Candidate> members_of(const Bytes& archive);

}  // namespace starinv::io
