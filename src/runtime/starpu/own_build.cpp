#include "runtime/starpu/own_build.hpp"

#include <dlfcn.h>
#include <starpu.h>

#include "base/fail.hpp"
#include "kernels/device/fault.hpp"

namespace starinv {
namespace {

using ErrorHook = void (*)(int status);

/// Null in any StarPU but ours.
ErrorHook* error_hook() {
  return static_cast<ErrorHook*>(dlsym(RTLD_DEFAULT, "starpu_on_device_error"));
}

Dl_info library_of(const void* address) {
  Dl_info info{};
  dladdr(address, &info);
  return info;
}

}  // namespace

void require_matching_starpu() {
  if (!has_own_starpu) return;
  static const Dl_info bound = library_of(dlsym(RTLD_DEFAULT, "starpu_init"));
  static const bool matches = bound.dli_fbase == library_of(error_hook()).dli_fbase;
  if (matches) return;
  fail(ErrorKind::system,
       "this process has loaded the StarPU {} in place of StarInv's own; link the program to "
       "StarInv's, or build StarInv with -DSTARINV_STARPU=system",
       bound.dli_fname);
}

SurvivedFaults::SurvivedFaults() {
  if (ErrorHook* hook = error_hook())
    *hook = [](int status) { record_device_fault("end a task or a transfer", status); };
}

SurvivedFaults::~SurvivedFaults() {
  if (ErrorHook* hook = error_hook()) *hook = nullptr;
}

}  // namespace starinv
