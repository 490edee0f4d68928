// OpenBLAS starts a thread for each processor as soon as it is loaded, and each maps 128 MB. If a
// limit on the address space refuses that, the process is interrupted or never ends. Only a
// variable prevents those threads, and it must be there before any library is initialised.
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

#include <string>
#include <vector>

namespace starinv::cli {
namespace {

bool is_limited(decltype(RLIMIT_AS) resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

/// setenv() has no lasting effect this early.
void restart_without_blas_threads(int /*count*/, char** arguments, char** environment) {
  if (!is_limited(RLIMIT_AS) && !is_limited(RLIMIT_DATA)) return;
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
