// Which devices this process's StarPU knows, and which of them it drives.
#pragma once

#include <list>
#include <memory>
#include <vector>

#include "kernels/device/device.hpp"
#include "runtime/devices/choice.hpp"

namespace starinv {

/// For one of a node's ranks. It opens none, and fails if `wanted` insists and there is none.
ChosenDevices devices_for(Devices wanted, int local_rank, int local_ranks);

/// Adds the devices to StarPU's configuration, and keeps what must hold while StarPU starts.
class DeviceStart {
 public:
  /// A device that refuses to open is left out, or is an error if it was insisted on.
  DeviceStart(const ChosenDevices& chosen, starpu_conf& conf);

  int workers() const { return workers_; }
  /// How many of each backend StarPU will find, whether it uses them or not.
  const std::vector<int>& known() const { return known_; }

 private:
  std::list<DefaultVariable> variables_;
  std::vector<std::shared_ptr<void>> claims_;
  std::vector<int> known_;
  int workers_ = 0;
};

/// What the workers of one backend work through, while StarPU runs.
class OpenDevices {
 public:
  explicit OpenDevices(const Backend& backend);
  OpenDevices(const OpenDevices&) = delete;
  OpenDevices& operator=(const OpenDevices&) = delete;
  ~OpenDevices();

  const Backend& backend() const { return backend_; }
  bool empty() const { return workers_.empty(); }
  /// Null for any other worker.
  Device* of(int worker) const { return devices_[worker].get(); }

  /// The room for blocks on the smallest device, and the largest buffer that all allow.
  std::size_t room() const { return room_; }
  std::size_t largest_buffer() const { return largest_buffer_; }

  /// So that transfers from and to them do not block.
  void pin(const Pages& pages) const;

 private:
  void on_each_worker(std::function<void(int)> call);

  const Backend& backend_;
  std::vector<unsigned> workers_;
  std::vector<std::unique_ptr<Device>> devices_;  ///< By worker.
  std::size_t room_ = SIZE_MAX;
  std::size_t largest_buffer_ = SIZE_MAX;
};

Devices kind_of_worker(int worker);

/// StarPU has been started by the caller, and has listed the devices as the caller's variables say.
void note_foreign_start();

/// In a child of fork(), which lacks the threads of any driver that its parent had loaded.
void disown_drivers();

}  // namespace starinv
