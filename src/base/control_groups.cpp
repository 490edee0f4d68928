#include "base/control_groups.hpp"

#include <algorithm>
#include <climits>
#include <cmath>
#include <fstream>
#include <sstream>
#include <string>

namespace starinv {

namespace fs = std::filesystem;

// A line is "number:controller,controller:path". That of version 2 names no controller.
std::vector<ControlGroup> control_groups(std::string_view controller, const fs::path& root) {
  std::vector<ControlGroup> groups;
  std::ifstream lines(root / "proc/self/cgroup");
  for (std::string number, names, path; std::getline(lines, number, ':') &&
                                        std::getline(lines, names, ':') &&
                                        std::getline(lines, path);) {
    const bool unified = names.empty();
    if (!unified && (',' + names + ',').find(',' + std::string(controller) + ',') == names.npos)
      continue;
    fs::path folder = root / "sys/fs/cgroup" / (unified ? "" : controller);
    groups.push_back({folder, unified});
    for (const fs::path& part : fs::path(path).relative_path())
      groups.push_back({folder /= part, unified});
  }
  return groups;
}

double number_in(const fs::path& path, std::string_view key, double otherwise) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    double value = 0;
    if (line.starts_with(key) && std::istringstream(line.substr(key.size())) >> value) return value;
  }
  return otherwise;
}

int cpu_quota(const fs::path& root) {
  double processors = INT_MAX;
  for (const ControlGroup& group : control_groups("cpu", root)) {
    double time = 0;  // Without a quota, the files say "max" or -1.
    double period = 0;
    if (group.unified) {
      std::ifstream(group.folder / "cpu.max") >> time >> period;
    } else {
      time = number_in(group.folder / "cpu.cfs_quota_us", "", 0);
      period = number_in(group.folder / "cpu.cfs_period_us", "", 0);
    }
    if (time > 0 && period > 0) processors = std::min(processors, std::ceil(time / period));
  }
  return static_cast<int>(processors);
}

}  // namespace starinv
