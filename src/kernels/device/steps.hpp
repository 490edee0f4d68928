// The level-3 steps on a device. Each is like its namesake for the CPU, but the `data` of a block
// names a buffer of the device. Triangles are multiplied as whole blocks.
#pragma once

#include "kernels/device/device.hpp"
#include "kernels/pivot.hpp"
#include "kernels/submatrix.hpp"

namespace starinv {

/// A factored pivot block. Whoever has made it, the host's copy has D⁻¹ and the order.
template <class T>
struct DevicePivot {
  void* buffer;
  Pivot<T> host;
};

template <class T>
View block_of(DevicePivot<T> pivot) {
  return View::whole(pivot.buffer, pivot.host.width, pivot.host.width);
}

template <class T>
View view_of(Submatrix<T> part) {
  return View::whole(part.data, count(part.rows), count(part.columns));
}

namespace offloaded {

template <class T>
void multiply_gathered(std::span<const Source<T>> sources, Op reflection, Submatrix<T> normalized,
                       double beta, Submatrix<T> target, Device& device, Scratch& scratch);

template <class T>
void subtract_product(Submatrix<T> l, Submatrix<T> scaled, std::span<const Submatrix<T>> targets,
                      Device& device, Scratch& scratch);

/// Waits for the device, since large multipliers are judged on the host.
template <class T>
void factor_panel(DevicePivot<T> pivot, Op op, Submatrix<T> panel, Packed<T> scaled,
                  Stability stability, Device& device, Scratch& scratch);

template <class T>
void normalize(DevicePivot<T> pivot, Submatrix<T> panel, Packed<T> normalized, Device& device,
               Scratch& scratch);

template <class T>
void invert_pivot(BySide<DevicePivot<T>> pivots, Symmetry symmetry, Device& device,
                  Scratch& scratch);

template <class T>
void update_diagonal(Packed<T> normalized, Submatrix<T> inverse, Symmetry symmetry, double beta,
                     Submatrix<T> target, Device& device, Scratch& scratch);

}  // namespace offloaded
}  // namespace starinv
