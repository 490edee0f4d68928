#include "runtime/starpu/hidden_devices.hpp"

#include <dlfcn.h>
#include <link.h>
#include <starpu.h>

#include <cstring>
#include <span>
#include <utility>

namespace starinv {
namespace {

/// 0 if the library's dynamic section has no such entry.
Elf64_Xword entry(const link_map& library, Elf64_Sxword tag) {
  for (const auto* at = library.l_ld; at->d_tag != DT_NULL; ++at) {
    if (at->d_tag == tag) return at->d_un.d_val;
  }
  return 0;
}

/// Null unless the dynamic linker has turned the entry into an address.
template <class T>
const T* table(const link_map& library, Elf64_Sxword tag) {
  const Elf64_Xword address = entry(library, tag);
  return address > library.l_addr ? reinterpret_cast<const T*>(address) : nullptr;
}

/// Where StarPU looks up the address of a function when it calls it. Null if there is no such
/// place, or if it is read-only, as it is in a library that is bound when it is loaded.
void** slot_of(const char* function) {
  Dl_info info{};
  link_map* library = nullptr;
  if (sizeof(void*) != sizeof(Elf64_Addr) ||
      dladdr1(reinterpret_cast<void*>(starpu_init), &info, reinterpret_cast<void**>(&library),
              RTLD_DL_LINKMAP) == 0) {
    return nullptr;
  }
  const bool read_only = (entry(*library, DT_FLAGS) & DF_BIND_NOW) != 0 ||
                         (entry(*library, DT_FLAGS_1) & DF_1_NOW) != 0;
  const auto* calls = table<Elf64_Rela>(*library, DT_JMPREL);
  const auto* symbols = table<Elf64_Sym>(*library, DT_SYMTAB);
  const auto* names = table<char>(*library, DT_STRTAB);
  if (read_only || entry(*library, DT_PLTREL) != DT_RELA || calls == nullptr) return nullptr;
  for (const Elf64_Rela& call : std::span(calls, entry(*library, DT_PLTRELSZ) / sizeof *calls)) {
    if (std::strcmp(names + symbols[ELF64_R_SYM(call.r_info)].st_name, function) == 0)
      return reinterpret_cast<void**>(library->l_addr + call.r_offset);
  }
  return nullptr;
}

void list_nothing() {}
unsigned count_nothing() { return 0; }

}  // namespace

HiddenDevices::HiddenDevices() {
  void** list = slot_of("_starpu_opencl_init");
  void** count = slot_of("_starpu_opencl_get_device_count");
  if (list == nullptr || count == nullptr) return;
  list_ = {list, std::exchange(*list, reinterpret_cast<void*>(list_nothing))};
  count_ = {count, std::exchange(*count, reinterpret_cast<void*>(count_nothing))};
}

HiddenDevices::~HiddenDevices() {
  if (!in_force()) return;
  for (const Call& call : {list_, count_}) *call.slot = call.original;
}

}  // namespace starinv
