#pragma once

#include "base/comm.hpp"
#include "starinv/options.hpp"

namespace starinv {

/// Fails if a value is out of range, or if the ranks differ. Collective.
void validate_options(const Options& options, const Comm& comm);

}  // namespace starinv
