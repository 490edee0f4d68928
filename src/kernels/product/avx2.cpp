#include "kernels/product/tiles.hpp"
#include "kernels/product/versions.hpp"

namespace starinv {
namespace {

struct Shape : Avx2Shape {};

}  // namespace

constinit const Kernel avx2_kernel = kernel_of<Shape>("avx2");

}  // namespace starinv
