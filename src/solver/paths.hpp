#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// For the supernodes of its share that any rank has marked. A subtree is taken whole. Collective.
Paths paths_to(std::span<const char> marked, const Plan& plan, const Comm& comm);

}  // namespace starinv
