#include "runtime/devices/backend.hpp"

#ifdef STARINV_CUDA
#include <thread>

#include "base/fail.hpp"
#include "runtime/devices/cuda/queue.hpp"
#endif

namespace starinv {
namespace {

#ifndef STARINV_CUDA

constexpr const char* cuda_remedy = "configure it with -DSTARINV_CUDA=ON, which needs nvcc";
using CudaBackend = Backend;

#else

constexpr const char* cuda_remedy = "see whether nvidia-smi and CUDA_VISIBLE_DEVICES show one";

/// In a thread of its own, since the current device of the caller's is the caller's business, and
/// CUDA would open the first one for it.
template <class Call>
bool succeeds_on(unsigned device, Call call) {
  bool succeeded = false;
  std::thread([&] {
    succeeded = cudaSetDevice(static_cast<int>(device)) == cudaSuccess && call() == cudaSuccess;
  }).join();
  return succeeded;
}

class CudaBackend final : public Backend {
 public:
  using Backend::Backend;

  std::string obstacle() const override {
    int devices = 0;
    const cudaError_t code = cudaGetDeviceCount(&devices);
    if (code == cudaSuccess) return {};
    return fmt::format("no CUDA device was found ({}); {}", cudaGetErrorString(code), cuda_remedy);
  }

  std::vector<DeviceInfo> list() const override {
    int devices = 0;
    if (cudaGetDeviceCount(&devices) != cudaSuccess) return {};
    std::vector<DeviceInfo> found;
    for (int device = 0; device < std::min(devices, STARPU_MAXCUDADEVS); ++device) {
      cudaDeviceProp properties{};
      cudaGetDeviceProperties(&properties, device);
      found.push_back({.name = properties.name, .bytes = properties.totalGlobalMem});
    }
    return found;
  }

  // A device stays open until the process ends.
  std::shared_ptr<void> claim(unsigned device) const override {
    if (!succeeds_on(device, [] { return cudaFree(nullptr); })) return nullptr;
    return std::make_shared<unsigned>(device);
  }

  void configure(starpu_conf& conf, std::span<const unsigned> devices) const override {
    conf.ncuda = count(devices);
    conf.use_explicit_workers_cuda_gpuid = 1;
    std::ranges::copy(devices, conf.workers_cuda_gpuid);
  }

  void attach(starpu_codelet& codelet, starpu_cpu_func_t run) const override {
    codelet.cuda_funcs[0] = run;
    codelet.cuda_flags[0] = STARPU_CUDA_ASYNC;
  }

  std::unique_ptr<DeviceQueue> open() const override { return open_cuda_queue(); }

  std::shared_ptr<void> pin(unsigned device, void* memory, std::size_t bytes) const override {
    const auto lock = [&] { return cudaHostRegister(memory, bytes, cudaHostRegisterPortable); };
    if (!succeeds_on(device, lock)) return nullptr;
    return {memory, [device](void* pinned) {
              succeeds_on(device, [&] { return cudaHostUnregister(pinned); });
            }};
  }
};

#endif

}  // namespace

const Backend& cuda_backend() {
  static const Backend& only =
      *new CudaBackend({Devices::cuda, "CUDA", "CUDA", cuda_remedy, STARPU_CUDA_WORKER});
  return only;
}

}  // namespace starinv
