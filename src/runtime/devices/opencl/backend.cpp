#include "runtime/devices/backend.hpp"

#ifdef STARINV_OPENCL
#include <optional>

#include "runtime/devices/opencl/queue.hpp"
#endif

namespace starinv {
namespace {

#ifndef STARINV_OPENCL

constexpr const char* opencl_remedy =
    "it needs CLBlast (on Debian: libclblast-dev) and a StarPU with OpenCL";
using OpenclBackend = Backend;

#else

constexpr const char* opencl_remedy = "install its driver (for a CPU on Debian: pocl-opencl-icd)";
constexpr const char* on_cpus = "STARPU_OPENCL_ON_CPUS";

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
          text_of(device, CL_DEVICE_EXTENSIONS).find("cl_khr_fp64") != std::string::npos, bytes};
}

class OpenclBackend final : public Backend {
 public:
  using Backend::Backend;

  std::string obstacle() const override { return clblast_obstacle(); }

  std::vector<DeviceInfo> list() const override {
    std::vector<DeviceInfo> found;
    std::ranges::transform(ids(), std::back_inserter(found), describe);
    return found;
  }

  std::shared_ptr<void> claim(unsigned device) const override {
    cl_context context = clCreateContext(nullptr, 1, &ids().at(device), nullptr, nullptr, nullptr);
    if (context == nullptr) return nullptr;
    return {context, clReleaseContext};
  }

  void prepare_listing(std::list<DefaultVariable>& variables) const override {
    listed_cpus_ = lists_cpus();
    variables.emplace_back(on_cpus, *listed_cpus_ ? "1" : "0");
  }

  void note_foreign_listing() const override {
    if (!listed_cpus_) listed_cpus_ = starpu_getenv_number(on_cpus) > 0;
  }

  void configure(starpu_conf& conf, std::span<const unsigned> devices) const override {
    conf.nopencl = count(devices);
    conf.use_explicit_workers_opencl_gpuid = 1;
    std::ranges::copy(devices, conf.workers_opencl_gpuid);
  }

  void attach(starpu_codelet& codelet, starpu_cpu_func_t run) const override {
    codelet.opencl_funcs[0] = run;
    codelet.opencl_flags[0] = STARPU_OPENCL_ASYNC;
  }

  std::unique_ptr<DeviceQueue> open() const override { return open_opencl_queue(); }

 private:
  bool lists_cpus() const { return listed_cpus_.value_or(starpu_getenv_number(on_cpus) != 0); }

  std::vector<cl_device_id> ids() const {
    const cl_device_type types =
        CL_DEVICE_TYPE_GPU | CL_DEVICE_TYPE_ACCELERATOR | (lists_cpus() ? CL_DEVICE_TYPE_CPU : 0);
    std::array<cl_platform_id, 16> platforms{};
    clGetPlatformIDs(platforms.size(), platforms.data(), nullptr);
    std::vector<cl_device_id> found;
    for (cl_platform_id platform : platforms) {
      if (platform == nullptr) break;
      std::array<cl_device_id, STARPU_MAXOPENCLDEVS> devices{};
      clGetDeviceIDs(platform, types, devices.size(), devices.data(), nullptr);
      for (cl_device_id device : devices) {
        if (device != nullptr && found.size() < devices.size()) found.push_back(device);
      }
    }
    return found;
  }

  mutable std::optional<bool> listed_cpus_;  ///< Once StarPU has made its list.
};

#endif

}  // namespace

const Backend& opencl_backend() {
  static const Backend& only = *new OpenclBackend(
      {Devices::opencl, "OpenCL", "OPENCL", opencl_remedy, STARPU_OPENCL_WORKER});
  return only;
}

}  // namespace starinv
