#pragma once

#include <filesystem>

namespace starinv {

/// A writable folder for the measurements that StarPU takes when it first starts on a host.
///
/// StarPU aborts if it cannot write there, or if several processes calibrate at once. While this
/// object lives, no other process is inside a first start.
class CalibrationFolder {
 public:
  CalibrationFolder();
  CalibrationFolder(const CalibrationFolder&) = delete;
  CalibrationFolder& operator=(const CalibrationFolder&) = delete;
  ~CalibrationFolder();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
  int lock_ = -1;
};

}  // namespace starinv
