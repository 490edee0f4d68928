#pragma once

#include "kernels/product/versions.hpp"

namespace starinv {

#if defined(__x86_64__)
template <class Body>
[[gnu::target("avx2,fma"), gnu::flatten]] void with_avx2(Body& body) {
  body();
}
#endif

/// Runs body(), with all that it calls compiled for wider vectors where the products use such.
template <class Body>
void at_full_width(Body body) {
#if defined(__x86_64__)
  if (chosen_kernel().real == avx512_kernel.real || chosen_kernel().real == avx2_kernel.real)
    return with_avx2(body);
#endif
  body();
}

}  // namespace starinv
