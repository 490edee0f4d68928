#include "kernels/product/tiles.hpp"
#include "kernels/product/versions.hpp"

namespace starinv {
namespace {

struct Shape : Avx512Shape {};

}  // namespace

constinit const Kernel avx512_kernel = kernel_of<Shape>("avx512");

}  // namespace starinv
