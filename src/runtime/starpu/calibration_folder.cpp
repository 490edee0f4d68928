#include "runtime/starpu/calibration_folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <vector>

#include "base/fail.hpp"

namespace starinv {
namespace {

/// Beside StarPU's files, so that it goes when they are deleted.
constexpr const char* mark = "bus/calibrated";

std::vector<std::filesystem::path> candidates() {
  std::vector<std::filesystem::path> folders;
  const auto add = [&](const char* root, const std::string& below) {
    if (root != nullptr && *root == '/' && access(root, W_OK) == 0)
      folders.push_back(std::filesystem::path(root) / below);
  };
  const std::string own = fmt::format("starinv-{}", getuid());
  add(std::getenv("XDG_CACHE_HOME"), "starinv");
  add(std::getenv("HOME"), ".cache/starinv");
  add(std::getenv("TMPDIR"), own);
  add("/tmp", own);
  return folders;
}

}  // namespace

CalibrationFolder::CalibrationFolder(const std::string& machine) {
  char host[256] = {};
  gethostname(host, sizeof host - 1);
  for (const std::filesystem::path& candidate : candidates()) {
    path_ = candidate / host / machine;
    std::error_code ignored;  // Opening the lock tells.
    std::filesystem::create_directories(path_, ignored);
    lock_ = open((path_ / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (lock_ >= 0 && flock(lock_, LOCK_EX) == 0) {
      if (std::filesystem::exists(path_ / mark, ignored)) flock(lock_, LOCK_UN);
      return;
    }
    if (lock_ >= 0) close(lock_);
  }
  fail(ErrorKind::system,
       "StarPU needs a writable folder, and none of XDG_CACHE_HOME, HOME, TMPDIR and /tmp is one");
}

void CalibrationFolder::mark_calibrated() const {
  std::error_code ignored;  // Without the mark, later starts only take turns.
  std::filesystem::create_directories(path_ / mark, ignored);
}

CalibrationFolder::~CalibrationFolder() { close(lock_); }

}  // namespace starinv
