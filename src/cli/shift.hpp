#pragma once

#include <optional>
#include <string_view>

#include "starinv/matrix.hpp"

namespace starinv::cli {

/// Like `0.5`, `-1e-3i` or `0.5+0.01j`.
std::optional<Complex> parse_shift(std::string_view text);

}  // namespace starinv::cli
