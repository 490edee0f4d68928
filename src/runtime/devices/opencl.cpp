#include "runtime/devices/opencl.hpp"

#include "base/fail.hpp"

#ifndef STARINV_OPENCL

namespace starinv {

std::string opencl_obstacle() {
  return "this build has no OpenCL; it needs CLBlast (on Debian: libclblast-dev) and a StarPU "
         "with OpenCL";
}

std::vector<DeviceInfo> list_opencl_devices(Listing /*listing*/) { return {}; }

std::unique_ptr<Device> open_device(int /*worker*/) {
  fail(ErrorKind::input, "{}", opencl_obstacle());
}

std::shared_ptr<void> claim_device(const DeviceInfo& /*device*/) { return nullptr; }

std::unique_ptr<DeviceCopy> allocate_on_device(int /*device*/, std::size_t /*bytes*/) {
  return nullptr;
}

}  // namespace starinv

#else

#include <array>

#include "runtime/devices/fault.hpp"
#include "runtime/devices/opencl_queue.hpp"

namespace starinv {
namespace {

class OpenclCopy final : public DeviceCopy {
 public:
  OpenclCopy(Commands commands, Buffer buffer, std::size_t bytes)
      : commands_(std::move(commands)), buffer_(std::move(buffer)), bytes_(bytes) {}

  void* buffer() const override { return buffer_.get(); }

  void write(const void* from) override {
    if (!device_has_failed()) await(commands_.write(buffer_.get(), from, bytes_), "take a block");
  }

  void read(void* to) override {
    if (!device_has_failed()) await(commands_.read(buffer_.get(), to, bytes_), "return a block");
  }

 private:
  void await(cl_int status, const char* action) {
    if (status == CL_SUCCESS) status = commands_.wait();
    if (status != CL_SUCCESS) record_device_fault(action, status);
  }

  Commands commands_;
  Buffer buffer_;
  std::size_t bytes_;
};

std::string text_of(cl_device_id device, cl_device_info field) {
  std::size_t size = 0;
  clGetDeviceInfo(device, field, 0, nullptr, &size);
  std::string text(size + 1, '\0');
  clGetDeviceInfo(device, field, size, text.data(), nullptr);
  return text.substr(0, text.find('\0'));
}

DeviceInfo describe(cl_device_id device) {
  cl_device_type type = 0;
  clGetDeviceInfo(device, CL_DEVICE_TYPE, sizeof type, &type, nullptr);
  cl_ulong bytes = 0;
  clGetDeviceInfo(device, CL_DEVICE_GLOBAL_MEM_SIZE, sizeof bytes, &bytes, nullptr);
  return {text_of(device, CL_DEVICE_NAME), (type & CL_DEVICE_TYPE_CPU) != 0,
          text_of(device, CL_DEVICE_EXTENSIONS).find("cl_khr_fp64") != std::string::npos, bytes,
          device};
}

}  // namespace

std::vector<DeviceInfo> list_opencl_devices(Listing listing) {
  const cl_device_type types = CL_DEVICE_TYPE_GPU | CL_DEVICE_TYPE_ACCELERATOR |
                               (listing == Listing::with_cpus ? CL_DEVICE_TYPE_CPU : 0);
  std::array<cl_platform_id, 16> platforms{};
  clGetPlatformIDs(platforms.size(), platforms.data(), nullptr);
  std::vector<DeviceInfo> found;
  for (cl_platform_id platform : platforms) {
    if (platform == nullptr) break;
    std::array<cl_device_id, STARPU_MAXOPENCLDEVS> devices{};
    clGetDeviceIDs(platform, types, devices.size(), devices.data(), nullptr);
    for (cl_device_id device : devices) {
      if (device != nullptr && found.size() < devices.size()) found.push_back(describe(device));
    }
  }
  return found;
}

std::shared_ptr<void> claim_device(const DeviceInfo& device) {
  auto* const id = static_cast<cl_device_id>(device.id);
  cl_context context = clCreateContext(nullptr, 1, &id, nullptr, nullptr, nullptr);
  if (context == nullptr) return nullptr;
  return {context, clReleaseContext};
}

std::unique_ptr<DeviceCopy> allocate_on_device(int device, std::size_t bytes) {
  if (device_has_failed()) return nullptr;
  Commands commands(device);
  Buffer buffer = commands.allocate(bytes);
  if (!buffer) return nullptr;
  return std::make_unique<OpenclCopy>(std::move(commands), std::move(buffer), bytes);
}

}  // namespace starinv

#endif
