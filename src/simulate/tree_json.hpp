#pragma once

#include <string>

#include "layout/layout.hpp"

namespace starinv {

/// The supernodes as priority lists see them, one a line.
std::string tree_as_json(const Layout& layout);

}  // namespace starinv
