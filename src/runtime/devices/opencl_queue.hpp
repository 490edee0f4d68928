// Only for a build with OpenCL.
#pragma once

#include <starpu.h>  // It chooses the version of the OpenCL interface.

#include <algorithm>
#include <chrono>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

#include "base/clock.hpp"

namespace starinv {

template <auto Release>
struct Releaser {
  void operator()(auto* object) const { Release(object); }
};
/// OpenCL keeps a released buffer until the work queued on it has ended.
using Buffer = std::unique_ptr<_cl_mem, Releaser<clReleaseMemObject>>;

/// Some of the commands in the queue of one of StarPU's devices, which runs them in order.
class Commands {
 public:
  explicit Commands(int device) : device_(device) {
    starpu_opencl_get_context(device, &context_);
    starpu_opencl_get_queue(device, &queue_);
  }

  cl_context context() const { return context_; }

  /// Calls enqueue(queue, place for the event), and returns its status.
  template <class Enqueue>
  cl_int add(Enqueue enqueue) {
    cl_event event = nullptr;
    const cl_int status = enqueue(queue_, &event);
    if (status == CL_SUCCESS) events_.emplace_back(event);
    return status;
  }

  cl_int write(cl_mem to, const void* from, std::size_t bytes) {
    return add([&](cl_command_queue queue, cl_event* event) {
      return clEnqueueWriteBuffer(queue, to, CL_FALSE, 0, bytes, from, 0, nullptr, event);
    });
  }

  cl_int read(cl_mem from, void* to, std::size_t bytes) {
    return add([&](cl_command_queue queue, cl_event* event) {
      return clEnqueueReadBuffer(queue, from, CL_FALSE, 0, bytes, to, 0, nullptr, event);
    });
  }

  /// Until all have ended. Returns the status of the first that has failed.
  cl_int wait() {
    cl_int first = clFlush(queue_);
    if (first != CL_SUCCESS) events_.clear();  // They might never start.
    for (const Event& event : std::exchange(events_, {})) {
      const cl_int status = end_of(event.get());
      if (first == CL_SUCCESS) first = status;
    }
    return first;
  }

  /// Null if the device has no room. A driver may find that out only at a buffer's first use.
  Buffer allocate(std::size_t bytes) const {
    static const char first_byte = 0;
    Buffer buffer(clCreateBuffer(context_, CL_MEM_READ_WRITE, bytes, nullptr, nullptr));
    Commands trial(device_);
    const bool usable = buffer && trial.write(buffer.get(), &first_byte, 1) == CL_SUCCESS &&
                        trial.wait() == CL_SUCCESS;
    return usable ? std::move(buffer) : nullptr;
  }

 private:
  using Event = std::unique_ptr<_cl_event, Releaser<clReleaseEvent>>;

  /// It sleeps between looks, since some drivers spin in their own blocking calls.
  static cl_int end_of(cl_event event) {
    for (const Stopwatch waiting;;) {
      cl_int state = CL_QUEUED;
      const cl_int status =
          clGetEventInfo(event, CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof state, &state, nullptr);
      if (status != CL_SUCCESS) return status;
      if (state <= CL_COMPLETE) return state;
      const double nap = std::clamp(waiting.seconds() / 8, 20e-6, 2e-3);
      std::this_thread::sleep_for(std::chrono::duration<double>(nap));
    }
  }

  int device_;
  cl_context context_ = nullptr;
  cl_command_queue queue_ = nullptr;
  std::vector<Event> events_;
};

}  // namespace starinv
