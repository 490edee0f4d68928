#include "runtime/node/memory_limits.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <limits>

#include "base/clock.hpp"
#include "base/control_groups.hpp"
#include "base/fail.hpp"

namespace starinv {
namespace {

namespace fs = std::filesystem;

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The names of a control group's files.
struct GroupFiles {
  const char* limit;
  const char* used;
  std::string statistics_prefix;
};

/// Cached files count as used, but give way.
double group_memory_left(const fs::path& folder, const GroupFiles& files) {
  const double limit = number_in(folder / files.limit, "", unlimited);
  if (limit == unlimited) return unlimited;
  return limit - number_in(folder / files.used, "", 0) +
         number_in(folder / "memory.stat", files.statistics_prefix + "active_file ", 0) +
         number_in(folder / "memory.stat", files.statistics_prefix + "inactive_file ", 0);
}

double control_groups_left(const fs::path& root) {
  double left = unlimited;
  for (const ControlGroup& group : control_groups("memory", root)) {
    const GroupFiles files =
        group.unified ? GroupFiles{"memory.max", "memory.current", ""}
                      : GroupFiles{"memory.limit_in_bytes", "memory.usage_in_bytes", "total_"};
    left = std::min(left, group_memory_left(group.folder, files));
  }
  return left;
}

std::string in_gigabytes(double bytes) {
  return fmt::format("{:.2f} GB", std::max(0.0, bytes) / 1e9);
}

/// Stacks, arenas, scratch and OpenBLAS's buffers are mapped but hardly touched. They must fit too,
/// since OpenBLAS retries for ever when its buffer does not.
double untouched_mappings(int workers) { return (64 + 272.0 * workers) * (1 << 20); }

/// The files take longer to read than a modest matrix to factorize. So a recent figure serves a
/// need that is far below it.
double node_memory_left_for(double need) {
  thread_local double left = 0;
  thread_local Stopwatch since;
  if (16 * need >= left || since.seconds() > 1) {
    left = node_memory_left();
    since = {};
  }
  return left;
}

}  // namespace

double node_memory_left(const fs::path& root) {
  const fs::path info = root / "proc/meminfo";
  const double kilobytes =
      number_in(info, "MemAvailable:", unlimited) + number_in(info, "SwapFree:", 0);
  return std::min(1024 * kilobytes, control_groups_left(root));
}

double address_space_left() {
  double left = unlimited;
  for (const auto& [resource, key] : {std::pair{RLIMIT_AS, "VmSize:"}, {RLIMIT_DATA, "VmData:"}}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    left = std::min(
        left, static_cast<double>(limit.rlim_cur) - 1024 * number_in("/proc/self/status", key, 0));
  }
  return left;
}

void require_memory(double bytes, int workers, const Comm& comm) {
  struct Need {
    std::array<char, 64> host;
    double bytes;
  } own{{}, bytes};
  gethostname(own.host.data(), own.host.size() - 1);
  double on_node = 0;
  for (const Need& need : comm.all_gather(own)) on_node += need.host == own.host ? need.bytes : 0;
  if (const double left = node_memory_left_for(on_node); on_node > left) {
    fail(ErrorKind::system,
         "not enough memory: {} more are predicted for {}, and {} are available; use more nodes",
         in_gigabytes(on_node), own.host.data(), in_gigabytes(left));
  }

  // Most of their mappings stay from one call to the next.
  static std::atomic<int> mapped_workers = 0;
  const double mapped = bytes + untouched_mappings(std::max(0, workers - mapped_workers));
  if (const double left = address_space_left(); mapped > left) {
    fail(ErrorKind::system,
         "not enough memory: {} more are predicted for rank {}, and {} are available under its "
         "limits (ulimit -v, -d)",
         in_gigabytes(mapped), comm.rank(), in_gigabytes(left));
  }
  mapped_workers = std::max(mapped_workers.load(), workers);
  comm.agree();
}

}  // namespace starinv
