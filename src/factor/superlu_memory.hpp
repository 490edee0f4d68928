#pragma once

#include "layout/layout.hpp"

namespace starinv {

/// The most that SuperLU_DIST holds on one rank, with the copy of A that we make for it. `entries`
/// counts both triangles on all ranks.
Offset superlu_bytes(const Layout& layout, Offset entries, Offset scalar_bytes);

}  // namespace starinv
