#include "kernels/device/fault.hpp"

#include <atomic>

#include "base/fail.hpp"

namespace starinv {
namespace {

std::atomic<int> first_status = 0;
std::atomic<const char*> first_action = nullptr;

}  // namespace

void record_device_fault(const char* action, int status) noexcept {
  if (int none = 0; first_status.compare_exchange_strong(none, status)) first_action = action;
}

bool device_has_failed() { return first_action != nullptr; }

void require_no_device_fault() {
  if (!device_has_failed()) return;
  fail(ErrorKind::system,
       "a device has failed: it could not {} (status {}); this process can go on only "
       "without devices",
       first_action.load(), first_status.load());
}

}  // namespace starinv
