#include "opencl/faulty_driver.hpp"

#include <dlfcn.h>
#include <starpu.h>

#include "base/clock.hpp"

namespace starinv::test {

FaultyDriver& driver() {
  static FaultyDriver state;
  return state;
}

}  // namespace starinv::test

namespace {

using starinv::test::driver;

std::atomic<cl_event> failed_read = nullptr;

bool lost() { return driver().kernels.spoilt > 0; }

std::nullptr_t refuse(cl_int* status, cl_int cause) {
  if (status != nullptr) *status = cause;
  return nullptr;
}

}  // namespace

// The dynamic linker gives StarPU these definitions only if they are visible.
#define VISIBLE __attribute__((visibility("default")))
#define REAL(function) reinterpret_cast<decltype(&(function))>(dlsym(RTLD_NEXT, #function))

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
VISIBLE cl_int clGetPlatformIDs(cl_uint room, cl_platform_id* platforms, cl_uint* found) {
  ++driver().listings;
  return REAL(clGetPlatformIDs)(room, platforms, found);
}

VISIBLE cl_int clGetDeviceInfo(cl_device_id device, cl_device_info field, size_t room, void* value,
                               size_t* size) {
  const cl_int status = REAL(clGetDeviceInfo)(device, field, room, value, size);
  if (field == CL_DEVICE_MAX_MEM_ALLOC_SIZE && value != nullptr && driver().largest_buffer > 0)
    *static_cast<cl_ulong*>(value) = driver().largest_buffer;
  return status;
}

VISIBLE cl_context clCreateContext(const cl_context_properties* properties, cl_uint count,
                                   const cl_device_id* devices,
                                   void (*notify)(const char*, const void*, size_t, void*),
                                   void* data, cl_int* status) {
  ++driver().opened;
  if (driver().contexts.blows()) return refuse(status, CL_DEVICE_NOT_AVAILABLE);
  return REAL(clCreateContext)(properties, count, devices, notify, data, status);
}

VISIBLE cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t bytes, void* host,
                              cl_int* status) {
  if (lost()) return refuse(status, CL_OUT_OF_RESOURCES);
  if (driver().buffers.blows() || (driver().no_temporaries && bytes >= 256 << 10))
    return refuse(status, CL_MEM_OBJECT_ALLOCATION_FAILURE);
  return REAL(clCreateBuffer)(context, flags, bytes, host, status);
}

VISIBLE cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint dimensions,
                                      const size_t* offset, const size_t* all, const size_t* group,
                                      cl_uint count, const cl_event* awaited, cl_event* event) {
  if (driver().kernel_room.blows()) return CL_MEM_OBJECT_ALLOCATION_FAILURE;
  driver().kernels.blows();
  return REAL(clEnqueueNDRangeKernel)(queue, kernel, dimensions, offset, all, group, count, awaited,
                                      event);
}

VISIBLE cl_int clEnqueueReadBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocking,
                                   size_t offset, size_t bytes, void* to, cl_uint count,
                                   const cl_event* awaited, cl_event* event) {
  if (lost()) return CL_OUT_OF_RESOURCES;
  const cl_int status =
      REAL(clEnqueueReadBuffer)(queue, buffer, blocking, offset, bytes, to, count, awaited, event);
  cl_command_queue of_tasks = nullptr;
  starpu_opencl_get_queue(0, &of_tasks);
  if (event != nullptr && queue != of_tasks && driver().block_reads.blows()) failed_read = *event;
  return status;
}

VISIBLE cl_int clGetEventInfo(cl_event event, cl_event_info field, size_t room, void* value,
                              size_t* size) {
  const cl_int status = REAL(clGetEventInfo)(event, field, room, value, size);
  if (field != CL_EVENT_COMMAND_EXECUTION_STATUS) return status;
  cl_int& state = *static_cast<cl_int*>(value);
  if (starinv::now() < driver().busy_until) {
    ++driver().polls;
    state = CL_RUNNING;
  }
  if (state == CL_COMPLETE && (lost() || event == failed_read)) state = CL_OUT_OF_RESOURCES;
  return status;
}

VISIBLE cl_int clFinish(cl_command_queue queue) {
  return lost() ? CL_OUT_OF_RESOURCES : REAL(clFinish)(queue);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
