#include "runtime/node/topology.hpp"

#include <hwloc.h>

#include <algorithm>
#include <memory>
#include <new>

#include "base/environment.hpp"
#include "base/fail.hpp"

namespace starinv {
namespace {

using Hwloc = std::unique_ptr<hwloc_topology, decltype(&hwloc_topology_destroy)>;
using Bitmap = std::unique_ptr<hwloc_bitmap_s, decltype(&hwloc_bitmap_free)>;

Bitmap empty_bitmap() {
  Bitmap bitmap(hwloc_bitmap_alloc(), hwloc_bitmap_free);
  if (!bitmap) throw std::bad_alloc();
  return bitmap;
}

Processors members(hwloc_const_bitmap_t bitmap) {
  Processors all;
  for (int i = hwloc_bitmap_first(bitmap); i >= 0; i = hwloc_bitmap_next(bitmap, i)) {
    all.push_back(i);
  }
  return all;
}

/// This node's topology if there is no description.
Hwloc load(const char* description) {
  hwloc_topology_t raw = nullptr;
  // These load X11 and ICU, which takes longer than a small job.
  const DefaultVariable unused("HWLOC_PLUGINS_BLACKLIST", "hwloc_gl,hwloc_xml_libxml");
  if (hwloc_topology_init(&raw) != 0) fail(ErrorKind::system, "hwloc could not start");
  Hwloc hwloc(raw, hwloc_topology_destroy);
  // The x86 backend would visit every processor, those of other ranks too.
  hwloc_topology_set_components(raw, HWLOC_TOPOLOGY_COMPONENTS_FLAG_BLACKLIST, "x86");
  if (description != nullptr && hwloc_topology_set_synthetic(raw, description) != 0) {
    fail(ErrorKind::input, "'{}' does not describe a topology", description);
  }
  if (hwloc_topology_load(raw) != 0) fail(ErrorKind::system, "hwloc could not read the topology");
  return hwloc;
}

/// Never destroyed: workers may still bind themselves while the process exits.
hwloc_topology_t this_node() {
  static hwloc_topology* const hwloc = load(nullptr).release();
  return hwloc;
}

Topology cores_of(hwloc_topology_t hwloc) {
  Topology cores;
  const int depth = hwloc_get_type_or_below_depth(hwloc, HWLOC_OBJ_CORE);
  for (hwloc_obj_t object = hwloc_get_obj_by_depth(hwloc, depth, 0); object != nullptr;
       object = object->next_cousin) {
    Core core{members(object->cpuset), {}};
    for (hwloc_obj_t above = object->parent; above != nullptr; above = above->parent) {
      core.ancestors.push_back(static_cast<int>(above->gp_index));
    }
    std::reverse(core.ancestors.begin(), core.ancestors.end());
    if (!core.processors.empty()) cores.push_back(std::move(core));
  }
  return cores;
}

}  // namespace

const Topology& node_topology() {
  static const Topology topology = cores_of(this_node());
  return topology;
}

int numa_domains() {
  return std::max(1, hwloc_get_nbobjs_by_type(this_node(), HWLOC_OBJ_NUMANODE));
}

Topology synthetic_topology(const std::string& description) {
  return cores_of(load(description.c_str()).get());
}

Processors thread_binding() {
  const Bitmap binding = empty_bitmap();
  const bool known = hwloc_get_cpubind(this_node(), binding.get(), HWLOC_CPUBIND_THREAD) == 0;
  return members(known ? binding.get() : hwloc_topology_get_allowed_cpuset(this_node()));
}

void bind_this_thread(const Processors& processors) {
  const Bitmap binding = empty_bitmap();
  for (const int processor : processors) hwloc_bitmap_set(binding.get(), processor);
  hwloc_set_cpubind(this_node(), binding.get(), HWLOC_CPUBIND_THREAD);
}

Confinement::Confinement(const Processors& processors) {
  if (processors.empty()) return;
  before_ = thread_binding();
  bind_this_thread(processors);
}

Confinement::~Confinement() {
  if (!before_.empty()) bind_this_thread(before_);
}

}  // namespace starinv
