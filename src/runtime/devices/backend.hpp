// A kind of device, as StarPU drives it. Only the ends behind this, in opencl/ and cuda/, know
// their drivers.
#pragma once

#include <starpu.h>

#include <array>
#include <list>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/environment.hpp"
#include "kernels/device/queue.hpp"
#include "starinv/options.hpp"

namespace starinv {

struct DeviceInfo {
  std::string name;
  bool cpu = false;
  bool double_precision = true;
  std::size_t bytes = 0;
};

/// Devices are numbered as list() gives them, which is how StarPU does.
class Backend {
 public:
  struct Facts {
    Devices kind;
    const char* title;   ///< For messages.
    const char* key;     ///< In the names of StarPU's variables.
    const char* remedy;  ///< If no device is found, or if the build lacks this end.
    starpu_worker_archtype worker_type;
  };

  explicit Backend(const Facts& own) : facts(own) {}
  virtual ~Backend() = default;

  const Facts facts;

  /// Why this build or this machine cannot use any device; empty if nothing is amiss.
  virtual std::string obstacle() const {
    return std::string("this build has no ") + facts.title + "; " + facts.remedy;
  }
  /// This loads the drivers, but opens no device.
  virtual std::vector<DeviceInfo> list() const { return {}; }
  /// Keeps the device open while the result lives. Null if it refuses, as one does that is another
  /// process's alone.
  virtual std::shared_ptr<void> claim(unsigned /*device*/) const { return nullptr; }

  /// Adds the variables under which StarPU lists the devices as list() does.
  virtual void prepare_listing(std::list<DefaultVariable>& /*variables*/) const {}
  /// Someone else has started StarPU, which lists the devices once in a process.
  virtual void note_foreign_listing() const {}
  virtual void configure(starpu_conf& /*conf*/, std::span<const unsigned> /*devices*/) const {}
  /// `run` will only queue its work.
  virtual void attach(starpu_codelet& /*codelet*/, starpu_cpu_func_t /*run*/) const {}

  /// StarPU's queue of the worker that calls this. It must end in the same thread.
  virtual std::unique_ptr<DeviceQueue> open() const { return nullptr; }
  /// Keeps the host's memory pinned while the result lives. Null where that cannot be done.
  virtual std::shared_ptr<void> pin(unsigned /*device*/, void* /*memory*/,
                                    std::size_t /*bytes*/) const {
    return nullptr;
  }
};

const Backend& cuda_backend();
const Backend& opencl_backend();

/// In the order in which `auto` tries them, which is also that of StarPU's files.
inline std::array<const Backend*, 2> backends() { return {&cuda_backend(), &opencl_backend()}; }

}  // namespace starinv
