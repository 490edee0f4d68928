#pragma once

namespace starinv {

/// StarPU loads every OpenCL driver when it starts, even if it is to use none. Hiding the drivers
/// from OpenCL's loader would hide them from the caller too, and from StarPU for good.
///
/// While this lives, StarPU's two functions that list the devices are replaced in its own table of
/// calls, so that it can still list them at a later start. Only StarPU 1.3 calls them through that
/// table.
class HiddenDevices {
 public:
  HiddenDevices();
  HiddenDevices(const HiddenDevices&) = delete;
  HiddenDevices& operator=(const HiddenDevices&) = delete;
  ~HiddenDevices();

  bool in_force() const { return list_.slot != nullptr; }

 private:
  struct Call {
    void** slot = nullptr;
    void* original = nullptr;
  };
  Call list_;
  Call count_;
};

}  // namespace starinv
