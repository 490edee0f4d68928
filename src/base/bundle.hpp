// Files that are installed beside the library. Among them may be the bundle of the stand-alone
// wheel, which holds what would otherwise be loaded from the system at run time.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace starinv {

std::filesystem::path beside_library(const std::filesystem::path& name);

/// Nothing unless there is a bundle, and it has this.
std::optional<std::filesystem::path> bundled(const std::filesystem::path& name);

/// If Open MPI is bundled, it starts as one process from its own components while this lives,
/// whatever launcher or other MPI the environment describes. The environment is then put back.
class BundledMpiStart {
 public:
  BundledMpiStart();
  BundledMpiStart(const BundledMpiStart&) = delete;
  BundledMpiStart& operator=(const BundledMpiStart&) = delete;
  ~BundledMpiStart();

 private:
  std::optional<std::map<std::string, std::string>> hidden_;
};

}  // namespace starinv
