#include "base/openmp.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

namespace starinv {
namespace {

template <class Function>
Function* find(void* library, const char* name) {
  return reinterpret_cast<Function*>(dlsym(library, name));
}

/// A Python process may hold several, since packages bring their own.
std::vector<std::string> loaded_runtimes() {
  std::vector<std::string> paths;
  const auto visit = [](dl_phdr_info* library, std::size_t /*size*/, void* found) {
    for (const char* name : {"libgomp", "libomp", "libiomp"}) {
      if (std::strstr(library->dlpi_name, name) != nullptr)
        static_cast<std::vector<std::string>*>(found)->emplace_back(library->dlpi_name);
    }
    return 0;
  };
  dl_iterate_phdr(visit, &paths);
  return paths;
}

void add_places(void* runtime, std::vector<cpu_set_t>& places) {
  const auto count = find<int()>(runtime, "omp_get_num_places");
  const auto size = find<int(int)>(runtime, "omp_get_place_num_procs");
  const auto members = find<void(int, int*)>(runtime, "omp_get_place_proc_ids");
  if (count == nullptr || size == nullptr || members == nullptr) return;
  for (int place = 0; place < count(); ++place) {
    std::vector<int> processors(size(place));
    members(place, processors.data());
    cpu_set_t& set = places.emplace_back();
    for (const int processor : processors) CPU_SET(processor, &set);
  }
}

std::vector<cpu_set_t> find_places() {
  std::vector<cpu_set_t> places;
  const auto is_set = [](const char* name) { return std::getenv(name) != nullptr; };
  if (!is_set("OMP_PROC_BIND") && !is_set("OMP_PLACES") && !is_set("GOMP_CPU_AFFINITY")) return {};
  for (const std::string& path : loaded_runtimes()) {
    void* runtime = dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD);
    if (runtime == nullptr) continue;
    add_places(runtime, places);
    dlclose(runtime);
  }
  return places;
}

thread_local int unpinned_depth = 0;

struct ThreadCount {
  int (*get)() = find<int()>(RTLD_DEFAULT, "omp_get_max_threads");
  void (*set)(int) = find<void(int)>(RTLD_DEFAULT, "omp_set_num_threads");
};

const ThreadCount& thread_count() {
  static const ThreadCount functions;
  return functions;
}

}  // namespace

Unpinned::Unpinned() {
  static const std::vector<cpu_set_t> places = find_places();
  cpu_set_t own;
  if (unpinned_depth++ > 0 || places.empty() || sched_getaffinity(0, sizeof own, &own) != 0) return;
  if (std::ranges::none_of(places, [&](const cpu_set_t& place) { return CPU_EQUAL(&place, &own); }))
    return;
  pinned_ = own;
  for (const cpu_set_t& place : places) CPU_OR(&own, &own, &place);
  sched_setaffinity(0, sizeof own, &own);
}

Unpinned::~Unpinned() {
  --unpinned_depth;
  if (pinned_) sched_setaffinity(0, sizeof *pinned_, &*pinned_);
}

const char* variable_listing_places() {
  for (const char* name : {"OMP_PLACES", "GOMP_CPU_AFFINITY"}) {
    const char* value = std::getenv(name);
    if (value != nullptr && std::strpbrk(value, "0123456789") != nullptr) return name;
  }
  return nullptr;
}

SerialOpenmp::SerialOpenmp() {
  const ThreadCount& count = thread_count();
  if (count.get == nullptr || count.set == nullptr) return;
  threads_ = count.get();
  count.set(1);
}

SerialOpenmp::~SerialOpenmp() {
  if (threads_ > 0) thread_count().set(threads_);
}

}  // namespace starinv
