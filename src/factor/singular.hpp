#pragma once

#include <span>
#include <string_view>

#include "base/scalar.hpp"
#include "starinv/error.hpp"

namespace starinv {

/// The error for a singular matrix. `kind` is "row" or "column", and `line` is the one that
/// depends on others, in the user's numbering. `null_vector` holds magnitudes, and is empty if the
/// line is zero.
Error singular_error(std::string_view kind, Index line, std::span<const double> null_vector = {});

}  // namespace starinv
