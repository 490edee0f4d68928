#include "support/starpu_leak.hpp"

#ifdef __SANITIZE_ADDRESS__

#include <link.h>
#include <sanitizer/asan_interface.h>
#include <sanitizer/lsan_interface.h>

#include <array>
#include <cstdint>
#include <string_view>

// GCC has this function, but not its header.
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*, size_t),
                                                         void (*)(const volatile void*));

namespace starinv::test {
namespace {

constexpr std::size_t node_bytes = 48;

struct Code {
  std::uintptr_t start = 0;
  std::uintptr_t bytes = 0;

  bool holds(const void* address) const {
    return reinterpret_cast<std::uintptr_t>(address) - start < bytes;
  }
};

Code starpu_code;
Code starpu_mpi_code;

int find_starpu_code(dl_phdr_info* library, std::size_t /*size*/, void* /*unused*/) {
  const std::string_view path = library->dlpi_name;
  for (int i = 0; i < library->dlpi_phnum; ++i) {
    const auto& segment = library->dlpi_phdr[i];
    if (segment.p_type != PT_LOAD || (segment.p_flags & PF_X) == 0) continue;
    const Code code{library->dlpi_addr + segment.p_vaddr, segment.p_memsz};
    if (path.find("/libstarpu-") != path.npos) starpu_code = code;
    if (path.find("/libstarpumpi-") != path.npos) starpu_mpi_code = code;
  }
  return 0;
}

void on_allocation(const volatile void* address, std::size_t bytes) {
  if (bytes != node_bytes) return;
  void* block = const_cast<void*>(address);
  std::array<void*, 2> stack{};  // The allocator, and its caller.
  int thread = 0;
  __asan_get_alloc_stack(block, stack.data(), stack.size(), &thread);
  if (starpu_code.holds(stack[1]) || starpu_mpi_code.holds(stack[1])) __lsan_ignore_object(block);
}

}  // namespace

void excuse_starpu_leak() {
  dl_iterate_phdr(find_starpu_code, nullptr);
  __sanitizer_install_malloc_and_free_hooks(on_allocation, [](const volatile void* /*address*/) {});
}

}  // namespace starinv::test

#else

void starinv::test::excuse_starpu_leak() {}

#endif
