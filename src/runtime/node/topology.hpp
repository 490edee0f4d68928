// What hwloc knows of a node, reduced to what placement needs.
#pragma once

#include <string>
#include <vector>

namespace starinv {

/// Logical processors by the operating system's index, ascending.
using Processors = std::vector<int>;

struct Core {
  Processors processors;
  /// The packages, NUMA domains and caches above the core, outermost first. The shorter the common
  /// prefix of two cores' lists, the farther apart they are.
  std::vector<int> ancestors;
};

/// The cores that the cgroup allows, neighbours next to each other.
using Topology = std::vector<Core>;

/// Loaded on the first call.
const Topology& node_topology();

/// Of this node.
int numa_domains();

/// From an hwloc description such as "pack:2 l3:4 core:8 pu:2".
Topology synthetic_topology(const std::string& description);

/// Where the calling thread may run.
Processors thread_binding();

/// Best effort: a refusal costs speed, never correctness.
void bind_this_thread(const Processors& processors);

/// Confines the calling thread, and those that it starts, while it lives; an empty list does not.
/// Pages land in the memory next to whoever touches them first.
class Confinement {
 public:
  explicit Confinement(const Processors& processors);
  Confinement(const Confinement&) = delete;
  Confinement& operator=(const Confinement&) = delete;
  ~Confinement();

 private:
  Processors before_;
};

}  // namespace starinv
