#include "simulate/network.hpp"

#include <dlfcn.h>

#include <filesystem>

#include "base/bundle.hpp"
#include "base/fail.hpp"

namespace starinv {
namespace {

std::filesystem::path module_path() { return beside_library("starinv_simgrid.so"); }

}  // namespace

void require_simgrid() {
  if (std::filesystem::exists(module_path())) return;
  fail(ErrorKind::input,
       "this build cannot simulate, since {} is missing: install SimGrid 3.32 or 4 (on Debian: "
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
