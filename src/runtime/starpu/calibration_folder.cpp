#include "runtime/starpu/calibration_folder.hpp"

#include <fcntl.h>
#include <fmt/ranges.h>
#include <starpu.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include "base/fail.hpp"

namespace starinv {
namespace {

namespace fs = std::filesystem;

constexpr std::array kinds{"config",    "affinity",     "latency",
                           "bandwidth", "platform.xml", "platform.v4.xml"};
/// Holds the fingerprint of the files with which StarPU last started.
constexpr const char* mark = "sound";

std::vector<fs::path> candidates() {
  std::vector<fs::path> folders;
  const auto add = [&](const char* root, const std::string& below) {
    if (root != nullptr && *root == '/' && access(root, W_OK) == 0)
      folders.push_back(fs::path(root) / below);
  };
  const std::string own = fmt::format("starinv-{}", getuid());
  add(std::getenv("XDG_CACHE_HOME"), "starinv");
  add(std::getenv("HOME"), ".cache/starinv");
  add(std::getenv("TMPDIR"), own);
  add("/tmp", own);
  return folders;
}

/// As StarPU has it.
std::string host_name() {
  if (const char* forced = std::getenv("STARPU_HOSTNAME"); forced != nullptr && *forced != '\0')
    return forced;
  std::array<char, 65> host{};
  gethostname(host.data(), host.size() - 1);
  const std::string name = host.data();
  return name.substr(0, name.find('.'));
}

fs::path bus_file(const fs::path& folder, const char* kind) {
  return folder / "bus" / fmt::format("{}.{}", host_name(), kind);
}

std::string contents(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

bool write_file(const fs::path& path, const std::string& text) {
  std::ofstream file(path);
  file << text;
  file.close();
  return file.good();
}

std::string fingerprint(const fs::path& folder) {
  std::string all;
  for (const char* kind : kinds) all += contents(bus_file(folder, kind)) + '\0';
  return std::to_string(std::hash<std::string>()(all));
}

/// The same figure between any two memories.
std::string uniform_table(int value) {
  std::string text;
  for (int from = 0; from < STARPU_MAXNODES; ++from) {
    for (int to = 0; to < STARPU_MAXNODES; ++to)
      text += fmt::format("{}{}", from == to ? 0 : value, to + 1 < STARPU_MAXNODES ? '\t' : '\n');
  }
  return text;
}

/// For each device, the NUMA domains from the nearest on.
std::string affinities(const Inventory& inventory) {
  std::string text = "# GPU\tNUMA0\n";
  for (const int devices : inventory.devices) {
    for (int device = 0; device < devices; ++device) {
      text += std::to_string(device);
      for (int domain = 0; domain < inventory.numa_domains; ++domain)
        text += fmt::format("\t{}", domain);
      text += '\n';
    }
  }
  return text;
}

/// StarPU goes on to make a few folders of its own.
bool has_room_for_folders(const fs::path& folder) {
  std::error_code failure;
  const bool made = fs::create_directories(folder / "trial/1/2/3/4/5/6/7", failure);
  fs::remove_all(folder / "trial", failure);
  return made;
}

bool write_files(const fs::path& folder, const Inventory& inventory) {
  constexpr int microseconds = 10;
  constexpr int megabytes_a_second = 12'000;
  // The zeros count the later kinds of device. Only SimGrid reads the platforms.
  const std::array<std::string, kinds.size()> texts{
      fmt::format("{}\n{}\n{}\n0\n0\n0\n0\n0\n", inventory.cores, inventory.numa_domains,
                  fmt::join(inventory.devices, "\n")),
      affinities(inventory),
      uniform_table(microseconds),
      uniform_table(megabytes_a_second),
      "\n",
      "\n"};
  std::error_code ignored;  // Writing tells.
  fs::remove_all(folder / "bus", ignored);
  fs::create_directories(folder / "bus", ignored);
  for (std::size_t i = 0; i < kinds.size(); ++i) {
    if (!write_file(bus_file(folder, kinds[i]), texts[i])) return false;
  }
  return has_room_for_folders(folder);
}

}  // namespace

CalibrationFolder::CalibrationFolder(const Inventory& inventory) {
  const std::string machine =
      fmt::format("{}.{}-{}-{}-{}-{}", STARPU_MAJOR_VERSION, STARPU_MINOR_VERSION, STARPU_MAXNODES,
                  inventory.cores, inventory.numa_domains, fmt::join(inventory.devices, "-"));
  for (const fs::path& candidate : candidates()) {
    path_ = candidate / host_name() / machine;
    std::error_code ignored;  // Opening the lock tells.
    fs::create_directories(path_, ignored);
    lock_ = open((path_ / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (lock_ < 0) continue;
    if (flock(lock_, LOCK_EX) == 0) {
      was_sound_ = contents(path_ / mark) == fingerprint(path_);
      if (was_sound_) flock(lock_, LOCK_UN);
      if (was_sound_ || write_files(path_, inventory)) return;
    }
    close(lock_);
  }
  fail(
      ErrorKind::system,
      "StarPU needs a writable folder with some room, and none of XDG_CACHE_HOME, HOME, TMPDIR and "
      "/tmp is one");
}

// Without the mark, the next start only writes the files again.
void CalibrationFolder::mark_sound() const {
  if (!was_sound_) write_file(path_ / mark, fingerprint(path_));
}

CalibrationFolder::~CalibrationFolder() { close(lock_); }

}  // namespace starinv
