#include "kernels/product/tiles.hpp"
#include "kernels/product/versions.hpp"

namespace starinv {
namespace {

struct Shape : NeonShape {};

}  // namespace

constinit const Kernel neon_kernel = kernel_of<Shape>("neon");

}  // namespace starinv
