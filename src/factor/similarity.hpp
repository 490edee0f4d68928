#pragma once

#include "state/blocks.hpp"

namespace starinv {

/// A drift makes the entries on one side of the diagonal larger than their mirror images, and the
/// condition exponential in the length of the domain. This multiplies the scaling by a diagonal
/// similarity that evens them out. Returns whether there is one that does. Collective.
template <class T>
bool balance_by_similarity(const Input<T>& input, Scaling& scaling, const Comm& comm);

}  // namespace starinv
