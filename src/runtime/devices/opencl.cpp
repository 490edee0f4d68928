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

}  // namespace starinv

#else

#include <starpu.h>
// After StarPU, which chooses the version of the OpenCL interface.
#include <clblast_c.h>
#include <dlfcn.h>

#include <array>

namespace starinv {
namespace {

/// Loaded on first use, since a run on CPUs should not pay for it.
struct Clblast {
  void* library = dlopen("libclblast.so.1", RTLD_NOW | RTLD_LOCAL);
  std::string error = library == nullptr ? dlerror() : "";
  decltype(&CLBlastDgemm) dgemm = reinterpret_cast<decltype(dgemm)>(find("CLBlastDgemm"));
  decltype(&CLBlastZgemm) zgemm = reinterpret_cast<decltype(zgemm)>(find("CLBlastZgemm"));

  void* find(const char* name) const { return library == nullptr ? nullptr : dlsym(library, name); }
};

const Clblast& clblast() {
  static const Clblast loaded;
  return loaded;
}

void check(int status, const char* action) {
  if (status != CL_SUCCESS)
    fail(ErrorKind::system, "the OpenCL device could not {} (status {})", action, status);
}

/// `how` is a Device::Move. `at` holds the rows and the columns of `from`, then those of `to`. A
/// scalar is `parts` doubles.
constexpr const char* move_source = R"(
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
kernel void move(global const double* from, global double* to, global const ulong* at,
                 int rows, int columns, int parts, int how) {
  const int j = get_global_id(0), i = get_global_id(1);
  if (j >= columns) return;
  from += parts * (at[i] + at[rows + j]);
  to += parts * (at[rows + columns + i] + at[2 * rows + columns + j]);
  for (int part = 0; part < parts; ++part) {
    const double value = how == 1 && part == 1 ? -from[part] : from[part];
    to[part] = how == 2 ? to[part] + value : value;
  }
})";

/// OpenCL keeps a released object until the work queued on it has ended.
template <auto Release>
struct Releaser {
  void operator()(auto* object) const { Release(object); }
};
using Buffer = std::unique_ptr<_cl_mem, Releaser<clReleaseMemObject> >;
using Program = std::unique_ptr<_cl_program, Releaser<clReleaseProgram> >;
using Kernel = std::unique_ptr<_cl_kernel, Releaser<clReleaseKernel> >;

class OpenclDevice final : public Device {
 public:
  explicit OpenclDevice(int id) {
    starpu_opencl_get_context(id, &context_);
    starpu_opencl_get_queue(id, &queue_);
    cl_int status = CL_SUCCESS;
    const char* source = move_source;
    const Program program(clCreateProgramWithSource(context_, 1, &source, nullptr, &status));
    check(status, "take a program");
    check(clBuildProgram(program.get(), 0, nullptr, "", nullptr, nullptr), "compile a program");
    move_.reset(clCreateKernel(program.get(), "move", &status));
    check(status, "make a kernel");
  }

  void* temporary(int which, std::size_t bytes) override {
    if (bytes > temporary_bytes_[which]) {
      temporaries_[which] = allocate(bytes, nullptr);
      temporary_bytes_[which] = bytes;
    }
    return temporaries_[which].get();
  }

  void move(Scalars scalars, Move how, const Entries& from, const Entries& to) override {
    std::vector<std::uint64_t> at;
    for (const auto* list : {&from.rows, &from.columns, &to.rows, &to.columns})
      at.insert(at.end(), list->begin(), list->end());
    const Buffer positions = allocate(at.size() * sizeof at[0], at.data());
    set_arguments(from.buffer, to.buffer, static_cast<void*>(positions.get()), count(from.rows),
                  count(from.columns), scalars == Scalars::complex ? 2 : 1, static_cast<int>(how));
    // One shape of work group, since PoCL compiles a kernel anew for each.
    const std::array<std::size_t, 2> group{32, 1};
    const std::array<std::size_t, 2> all{(from.columns.size() + group[0] - 1) / group[0] * group[0],
                                         from.rows.size()};
    check(clEnqueueNDRangeKernel(queue_, move_.get(), 2, nullptr, all.data(), group.data(), 0,
                                 nullptr, nullptr),
          "move a block");
  }

  void multiply(Scalars scalars, const Product& p) override {
    const auto call = [&](auto gemm, auto alpha, auto beta) {
      return gemm(CLBlastLayoutRowMajor, CLBlastTransposeNo, CLBlastTransposeNo, p.m, p.n, p.k,
                  alpha, static_cast<cl_mem>(p.a), 0, p.k, static_cast<cl_mem>(p.b), 0, p.n, beta,
                  static_cast<cl_mem>(p.c), 0, p.n, &queue_, nullptr);
    };
    check(scalars == Scalars::complex
              ? call(clblast().zgemm, cl_double2{{-1, 0}}, cl_double2{{p.beta, 0}})
              : call(clblast().dgemm, -1.0, p.beta),
          "multiply blocks");
  }

 private:
  Buffer allocate(std::size_t bytes, void* contents) const {
    cl_int status = CL_SUCCESS;
    const cl_mem_flags flags =
        contents == nullptr ? CL_MEM_READ_WRITE : CL_MEM_READ_ONLY | CL_MEM_COPY_HOST_PTR;
    Buffer buffer(clCreateBuffer(context_, flags, bytes, contents, &status));
    check(status, "allocate memory");
    return buffer;
  }

  template <class... Values>
  void set_arguments(Values... values) {
    cl_uint index = 0;
    (check(clSetKernelArg(move_.get(), index++, sizeof values, &values), "take an argument"), ...);
  }

  cl_context context_ = nullptr;
  cl_command_queue queue_ = nullptr;
  Kernel move_;
  std::array<Buffer, 2> temporaries_;
  std::array<std::size_t, 2> temporary_bytes_{};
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
  return {text_of(device, CL_DEVICE_NAME), (type & CL_DEVICE_TYPE_CPU) != 0,
          text_of(device, CL_DEVICE_EXTENSIONS).find("cl_khr_fp64") != std::string::npos};
}

}  // namespace

std::string opencl_obstacle() {
  return clblast().library == nullptr ? "CLBlast is missing: " + clblast().error : "";
}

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

std::unique_ptr<Device> open_device(int worker) {
  return std::make_unique<OpenclDevice>(starpu_worker_get_devid(worker));
}

}  // namespace starinv

#endif
