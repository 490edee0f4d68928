#pragma once

#include "base/comm.hpp"

namespace starinv {

/// What to add to this rank's clock to read rank 0's, right to within the quickest round trip
/// between them. It is 0 unless the clocks provably differ, as those of one node never do.
/// Collective.
double clock_offset(const Comm& comm, double (*clock)());

}  // namespace starinv
