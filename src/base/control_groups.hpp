// The limits of a container or a batch job.
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace starinv {

struct ControlGroup {
  std::filesystem::path folder;
  bool unified;  ///< Of version 2, whose files have other names.
};

/// This process's groups for a controller such as "memory", with all their ancestors. `root` stands
/// for "/".
std::vector<ControlGroup> control_groups(std::string_view controller,
                                         const std::filesystem::path& root);

/// The number after `key` at the start of a line, or the file's first if the key is empty.
double number_in(const std::filesystem::path& path, std::string_view key, double otherwise);

/// The processors that the groups' CPU time can keep busy, rounded up. INT_MAX without a quota.
int cpu_quota(const std::filesystem::path& root);

}  // namespace starinv
