#include "kernels/product/tiles.hpp"
#include "kernels/product/versions.hpp"

namespace starinv {
namespace {

struct Shape : PortableShape {};

}  // namespace

constinit const Kernel portable_kernel = kernel_of<Shape>("portable");

}  // namespace starinv
