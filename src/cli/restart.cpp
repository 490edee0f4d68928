// OpenBLAS starts a thread for each processor as soon as it is loaded, and each maps 128 MB. If a
// limit on the address space refuses that, the process is interrupted or never ends. Only a
// variable prevents those threads, and it must be there before any library is initialised. Newer
// versions map as much for the first thread, whatever the variable says.
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdio>
#include <string>
#include <vector>

namespace starinv::cli {
namespace {

bool is_limited(decltype(RLIMIT_AS) resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

void require_room_for_blas() {
  constexpr std::size_t bytes = std::size_t{140} << 20;
  void* trial = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (trial != MAP_FAILED && munmap(trial, bytes) == 0) return;
  std::fputs(
      "starinv: error: out of memory: the process's limits (ulimit -v, -d) leave no room for the "
      "BLAS\n",
      stderr);
  _exit(1);
}

/// setenv() has no lasting effect this early.
void restart_without_blas_threads(int /*count*/, char** arguments, char** environment) {
  if (!is_limited(RLIMIT_AS) && !is_limited(RLIMIT_DATA)) return;
  require_room_for_blas();
  std::string setting = "OPENBLAS_NUM_THREADS=1";
  std::vector<char*> variables{setting.data()};
  for (char** variable = environment; *variable != nullptr; ++variable) {
    if (*variable == setting) return;
    if (!std::string_view(*variable).starts_with("OPENBLAS_NUM_THREADS="))
      variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  execve(reinterpret_cast<const char*>(getauxval(AT_EXECFN)), arguments, variables.data());
}

[[gnu::used, gnu::section(".preinit_array")]] const auto before_libraries =
    &restart_without_blas_threads;

}  // namespace
}  // namespace starinv::cli
