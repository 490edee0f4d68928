#pragma once

#include "codelets/substitution.hpp"

namespace starinv {

/// Describes this rank's part of one sweep. Any two ranks name their messages in the same order.
void submit_sweep(const SweepGraph& sweep);

}  // namespace starinv
