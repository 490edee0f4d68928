#define STARINV_ON_DEVICE static __device__ inline
#include "kernels/device/move.h"
#include "runtime/devices/cuda/move.hpp"

namespace starinv {
namespace {

__global__ void move_block(Move move, const double* from, double* to, const double* factors,
                           int* maps) {
  move_entry(move, from, to, factors, maps, static_cast<int>(blockIdx.y * blockDim.y + threadIdx.y),
             static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x));
}

}  // namespace

const void* cuda_move_kernel() { return reinterpret_cast<const void*>(move_block); }

}  // namespace starinv
