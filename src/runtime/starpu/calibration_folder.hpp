#pragma once

#include <filesystem>
#include <vector>

namespace starinv {

/// What StarPU finds on a host. It measures the host anew if its files give other numbers.
struct Inventory {
  int cores;
  int numa_domains;
  std::vector<int> devices;  ///< Of each kind, in the order of StarPU's memories.
};

/// A folder with the files in which StarPU looks up the speeds of a host's buses.
///
/// We write them, with typical speeds. To measure them StarPU would open every device, and it
/// aborts if one is busy, if it cannot write, or if a file is broken. So files that are not those
/// of the last successful start are written anew, by one process at a time.
class CalibrationFolder {
 public:
  explicit CalibrationFolder(const Inventory& inventory);
  CalibrationFolder(const CalibrationFolder&) = delete;
  CalibrationFolder& operator=(const CalibrationFolder&) = delete;
  ~CalibrationFolder();

  const std::filesystem::path& path() const { return path_; }
  /// StarPU has started with these files, or has replaced them since it knows other devices too.
  void mark_sound() const;

 private:
  std::filesystem::path path_;
  int lock_ = -1;
  bool was_sound_ = false;
};

}  // namespace starinv
