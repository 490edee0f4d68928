#pragma once

#include <filesystem>
#include <string>

namespace starinv {

/// A writable folder for the measurements that StarPU takes when it first starts on a host.
///
/// StarPU aborts if it cannot write there, or if several processes calibrate at once. Until the
/// folder is marked as calibrated, one process at a time holds it; after that nobody waits.
class CalibrationFolder {
 public:
  /// `machine` tells apart the measurements of one host.
  explicit CalibrationFolder(const std::string& machine);
  CalibrationFolder(const CalibrationFolder&) = delete;
  CalibrationFolder& operator=(const CalibrationFolder&) = delete;
  ~CalibrationFolder();

  const std::filesystem::path& path() const { return path_; }
  void mark_calibrated() const;

 private:
  std::filesystem::path path_;
  int lock_ = -1;
};

}  // namespace starinv
