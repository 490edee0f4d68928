#include "kernels/blas_vendor.hpp"

#include <strings.h>

#include <cstdint>

// Weak, so that each is null unless its vendor's library is in the process.
// NOLINTBEGIN(readability-identifier-naming)
#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] int MKL_Get_Max_Threads();
[[gnu::weak]] void MKL_Set_Num_Threads(int);
[[gnu::weak]] std::int64_t bli_thread_get_num_threads();
[[gnu::weak]] void bli_thread_set_num_threads(std::int64_t);
[[gnu::weak]] int openblas_get_num_threads();
[[gnu::weak]] void openblas_set_num_threads(int);
[[gnu::weak]] char* openblas_get_corename();
}
#pragma GCC visibility pop
// NOLINTEND(readability-identifier-naming)

namespace starinv {
namespace {

enum class Vendor { mkl, blis, openblas, other };

/// OpenBLAS comes last: a system's SuperLU_DIST may bring it along behind the BLAS that was chosen.
Vendor vendor() {
  if (MKL_Set_Num_Threads != nullptr) return Vendor::mkl;
  if (bli_thread_set_num_threads != nullptr) return Vendor::blis;
  return openblas_set_num_threads != nullptr ? Vendor::openblas : Vendor::other;
}

}  // namespace

int blas_threads() {
  if (vendor() == Vendor::mkl) return MKL_Get_Max_Threads();
  if (vendor() == Vendor::blis) return static_cast<int>(bli_thread_get_num_threads());
  return vendor() == Vendor::openblas ? openblas_get_num_threads() : 1;
}

void set_blas_threads(int threads) {
  if (vendor() == Vendor::mkl) MKL_Set_Num_Threads(threads);
  if (vendor() == Vendor::blis) bli_thread_set_num_threads(threads);
  if (vendor() == Vendor::openblas) openblas_set_num_threads(threads);
}

bool blas_knows_processor() {
  if (vendor() != Vendor::openblas || openblas_get_corename == nullptr) return true;
  const char* core = openblas_get_corename();
  return strcasecmp(core, "prescott") != 0 && strcasecmp(core, "generic") != 0;
}

}  // namespace starinv
