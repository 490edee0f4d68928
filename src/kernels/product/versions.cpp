#include "kernels/product/versions.hpp"

#include <cstdlib>
#include <string>

#include "base/fail.hpp"
#include "kernels/blas_vendor.hpp"

namespace starinv {

std::vector<Kernel> usable_kernels() {
  std::vector<Kernel> kernels;
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f")) kernels.push_back(avx512_kernel);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    kernels.push_back(avx2_kernel);
#elif defined(__aarch64__)
  kernels.push_back(neon_kernel);
#endif
  kernels.push_back(portable_kernel);
  kernels.insert(kernels.end() - (blas_knows_processor() ? 1 : 0), Kernel{"openblas"});
  return kernels;
}

Kernel find_kernel(const char* name) {
  const std::string wanted = name == nullptr ? "" : name;
  std::string names;
  for (const Kernel& kernel : usable_kernels()) {
    if (wanted.empty() || wanted == kernel.name) return kernel;
    names += (names.empty() ? "" : ", ") + std::string(kernel.name);
  }
  fail(ErrorKind::input, "STARINV_KERNEL is '{}', but this processor runs only {}", wanted, names);
}

const Kernel& chosen_kernel() {
  static const Kernel kernel = find_kernel(std::getenv("STARINV_KERNEL"));
  return kernel;
}

}  // namespace starinv
