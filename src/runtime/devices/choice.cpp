#include "runtime/devices/choice.hpp"

#include <algorithm>

#include "base/fail.hpp"

namespace starinv {

std::vector<DeviceShare> choose_devices(Devices wanted, std::span<const DeviceInfo> found,
                                        int local_rank, int local_ranks) {
  std::vector<unsigned> usable;
  for (unsigned i = 0; i < found.size() && wanted != Devices::cpu; ++i) {
    if (found[i].double_precision && (wanted == Devices::opencl || !found[i].cpu))
      usable.push_back(i);
  }
  if (usable.empty()) {
    if (wanted != Devices::opencl) return {};
    if (!found.empty())
      fail(ErrorKind::input, "the OpenCL device '{}' lacks double precision", found[0].name);
    fail(ErrorKind::input,
         "no OpenCL device was found; install its driver (for a CPU on Debian: pocl-opencl-icd)");
  }
  std::vector<DeviceShare> mine;
  for (int i = local_rank % count(usable); i < count(usable); i += local_ranks) {
    const int sharers = std::max(0, local_ranks - 1 - i) / count(usable) + 1;
    // A fifth is left for the driver, and for our temporaries and CLBlast's.
    mine.push_back({usable[i], found[usable[i]].bytes / 5 * 4 / sharers});
  }
  return mine;
}

}  // namespace starinv
