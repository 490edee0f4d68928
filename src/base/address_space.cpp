#include "base/address_space.hpp"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "base/fail.hpp"

namespace starinv {

bool address_space_is_limited() {
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) return true;
  }
  return false;
}

bool has_address_space(std::size_t bytes) {
  if (bytes == 0 || !address_space_is_limited()) return true;
  void* trial = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return trial != MAP_FAILED && munmap(trial, bytes) == 0;
}

void require_address_space(std::size_t bytes, std::string_view purpose) {
  if (has_address_space(bytes)) return;
  fail(ErrorKind::system,
       "out of memory: the process's limits (ulimit -v, -d) do not leave {} MB for {}",
       bytes / 1'000'000, purpose);
}

std::size_t stack_bytes(int threads) {
  std::size_t bytes = 8 * mebibyte;
  if (pthread_attr_t defaults; pthread_getattr_default_np(&defaults) == 0) {
    pthread_attr_getstacksize(&defaults, &bytes);
    pthread_attr_destroy(&defaults);
  }
  return threads * bytes;
}

}  // namespace starinv
