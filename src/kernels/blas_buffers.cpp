#include "kernels/blas_buffers.hpp"

#include <dlfcn.h>

#include <atomic>
#include <memory>
#include <vector>

#include "base/address_space.hpp"

namespace starinv {

void reserve_blas_buffers(int threads) {
  static std::atomic<int> reserved = 0;
  if (threads <= reserved || !address_space_is_limited()) return;
  const auto take = reinterpret_cast<void* (*)(int)>(dlsym(RTLD_DEFAULT, "blas_memory_alloc"));
  const auto give_back = reinterpret_cast<void (*)(void*)>(dlsym(RTLD_DEFAULT, "blas_memory_free"));
  if (take == nullptr || give_back == nullptr) return;
  constexpr std::size_t largest_buffer = 130 * mebibyte;
  std::vector<std::unique_ptr<void, void (*)(void*)>> taken;
  for (int thread = 0; thread < threads; ++thread) {
    require_address_space(largest_buffer, "a buffer of OpenBLAS");
    taken.emplace_back(take(0), give_back);
  }
  reserved = threads;
}

}  // namespace starinv
