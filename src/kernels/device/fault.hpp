// A device that has failed may have lost data, and its driver may refuse all further calls. So the
// first fault ends the run, and the process uses no device again.
#pragma once

namespace starinv {

/// `action` is a literal that completes "could not ...". Any thread may call this.
void record_device_fault(const char* action, int status) noexcept;

bool device_has_failed();

/// Fails with the first fault, if there has been one.
void require_no_device_fault();

}  // namespace starinv
