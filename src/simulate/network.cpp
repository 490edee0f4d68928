#include "simulate/network.hpp"

#include <dlfcn.h>

#include <filesystem>

#include "base/fail.hpp"

namespace starinv {
namespace {

/// Beside the library.
std::filesystem::path module_path() {
  Dl_info library{};
  if (dladdr(reinterpret_cast<void*>(&module_path), &library) == 0) return {};
  return std::filesystem::absolute(library.dli_fname).replace_filename("starinv_simgrid.so");
}

}  // namespace

void require_simgrid() {
  if (std::filesystem::exists(module_path())) return;
  fail(ErrorKind::input,
       "this build cannot simulate, since {} is missing: install SimGrid 3.32 (on Debian 12: "
       "libsimgrid-dev) and build again",
       module_path().string());
}

Network& open_network(int ranks, const Cluster& cluster) {
  void* module = dlopen(module_path().c_str(), RTLD_NOW | RTLD_LOCAL);
  void* entry = module == nullptr ? nullptr : dlsym(module, "starinv_simgrid_network");
  if (entry == nullptr) fail(ErrorKind::system, "cannot load SimGrid: {}", dlerror());
  return *reinterpret_cast<decltype(&starinv_simgrid_network)>(entry)(ranks, &cluster);
}

}  // namespace starinv
