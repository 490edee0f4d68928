// The factorization of a wide pivot block on a device.
#pragma once

#include "kernels/device/steps.hpp"

namespace starinv::offloaded {

/// The block is halved until its pieces are at most this wide. The host factors those, and the
/// device does the products between them.
inline constexpr Index widest_host_piece = 128;

/// Without exchanges. Where those are needed, the device declines the task and leaves the block as
/// it was. The host's copy gets D⁻¹ and the order too.
template <class T>
void factor_pivot(BySide<DevicePivot<T>> pivots, Symmetry symmetry, Stability stability,
                  Device& device, Scratch& scratch);

}  // namespace starinv::offloaded
