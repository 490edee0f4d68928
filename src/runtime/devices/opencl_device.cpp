// The products on an OpenCL device.
#ifdef STARINV_OPENCL

#include "runtime/devices/opencl_queue.hpp"
// After StarPU, which chooses the version of the OpenCL interface.
#include <clblast_c.h>
#include <dlfcn.h>

#include <array>

#include "base/fail.hpp"
#include "runtime/devices/fault.hpp"
#include "runtime/devices/opencl.hpp"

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

/// With its tunings for some NVIDIA cards, CLBlast before 1.6.3 crashes on blocks above about
/// 1,150.
constexpr Index largest_piece = 1024;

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

using Program = std::unique_ptr<_cl_program, Releaser<clReleaseProgram>>;
using Kernel = std::unique_ptr<_cl_kernel, Releaser<clReleaseKernel>>;

Kernel compile_move(cl_context context) {
  cl_int status = CL_SUCCESS;
  const char* source = move_source;
  const Program program(clCreateProgramWithSource(context, 1, &source, nullptr, &status));
  if (status == CL_SUCCESS)
    status = clBuildProgram(program.get(), 0, nullptr, "", nullptr, nullptr);
  Kernel kernel(status == CL_SUCCESS ? clCreateKernel(program.get(), "move", &status) : nullptr);
  if (status != CL_SUCCESS)
    fail(ErrorKind::system, "the OpenCL device could not compile a program (status {})", status);
  return kernel;
}

class OpenclDevice final : public Device {
 public:
  explicit OpenclDevice(int id) : commands_(id), move_(compile_move(commands_.context())) {
    cl_device_id device = nullptr;
    starpu_opencl_get_device(id, &device);
    clGetDeviceInfo(device, CL_DEVICE_MAX_MEM_ALLOC_SIZE, sizeof largest_buffer_, &largest_buffer_,
                    nullptr);
  }

  std::size_t largest_buffer() const override { return largest_buffer_; }

  void* temporary(int which, std::size_t bytes) override {
    return provide(temporaries_[which], bytes);
  }

  void move(Scalars scalars, Move how, const Entries& from, const Entries& to) override {
    std::vector<std::uint64_t>& at = lists_.emplace_back();
    for (const auto* list : {&from.rows, &from.columns, &to.rows, &to.columns})
      at.insert(at.end(), list->begin(), list->end());
    // The queue keeps its order, so one buffer serves all moves.
    cl_mem positions = provide(positions_, at.size() * sizeof at[0]);
    if (stopped()) return;
    check(commands_.write(positions, at.data(), at.size() * sizeof at[0]), "take a list");
    set_arguments(from.buffer, to.buffer, static_cast<void*>(positions), count(from.rows),
                  count(from.columns), scalars == Scalars::complex ? 2 : 1, static_cast<int>(how));
    // One shape of work group, since PoCL compiles a kernel anew for each.
    const std::array<std::size_t, 2> group{32, 1};
    const std::array<std::size_t, 2> all{(from.columns.size() + group[0] - 1) / group[0] * group[0],
                                         from.rows.size()};
    change(to.buffer, "move a block", [&](cl_command_queue queue, cl_event* event) {
      return clEnqueueNDRangeKernel(queue, move_.get(), 2, nullptr, all.data(), group.data(), 0,
                                    nullptr, event);
    });
  }

  void multiply(Scalars scalars, const Product& product) override {
    for (Index i = 0; i < product.m; i += largest_piece) {
      for (Index j = 0; j < product.n; j += largest_piece) {
        for (Index k = 0; k < product.k; k += largest_piece)
          multiply_piece(scalars, product, i, j, k);
      }
    }
  }

  Outcome finish() override {
    if (const cl_int status = commands_.wait(); status != CL_SUCCESS)
      record_device_fault("run a product", status);
    lists_.clear();
    operand_changed_ = false;
    return std::exchange(no_room_, false) ? Outcome::no_room : Outcome::ended;
  }

 private:
  struct GrowingBuffer {
    Buffer buffer;
    std::size_t bytes = 0;
  };

  bool stopped() const { return no_room_ || device_has_failed(); }

  /// A task that has changed an operand cannot start again on the CPU.
  void check(cl_int status, const char* action) {
    if (status == CL_MEM_OBJECT_ALLOCATION_FAILURE && !operand_changed_) {
      no_room_ = true;
    } else if (status != CL_SUCCESS) {
      record_device_fault(action, status);
    }
  }

  cl_mem provide(GrowingBuffer& kept, std::size_t bytes) {
    constexpr std::size_t least_bytes = 256 << 10;
    if (bytes <= kept.bytes || stopped()) return kept.buffer.get();
    bytes = std::max(bytes, least_bytes);
    kept.buffer.reset();
    kept.buffer = commands_.allocate(bytes);
    kept.bytes = kept.buffer ? bytes : 0;
    if (!kept.buffer) check(CL_MEM_OBJECT_ALLOCATION_FAILURE, "allocate memory");
    return kept.buffer.get();
  }

  /// Queues a command that writes to `target`.
  template <class Enqueue>
  void change(const void* target, const char* action, Enqueue enqueue) {
    if (stopped()) return;
    check(commands_.add(enqueue), action);
    const auto is_target = [&](const GrowingBuffer& kept) { return kept.buffer.get() == target; };
    if (std::ranges::none_of(temporaries_, is_target)) operand_changed_ = true;
  }

  /// The piece of C from (i,j) on, with the terms from k on.
  void multiply_piece(Scalars scalars, const Product& p, Offset i, Offset j, Offset k) {
    const auto piece = [](Offset left) { return std::min<Offset>(left, largest_piece); };
    const double beta = k == 0 ? p.beta : 1;
    change(p.c, "multiply blocks", [&](cl_command_queue queue, cl_event* event) {
      const auto call = [&](auto gemm, auto alpha, auto kept) {
        return gemm(CLBlastLayoutRowMajor, CLBlastTransposeNo, CLBlastTransposeNo, piece(p.m - i),
                    piece(p.n - j), piece(p.k - k), alpha, static_cast<cl_mem>(p.a), i * p.k + k,
                    p.k, static_cast<cl_mem>(p.b), k * p.n + j, p.n, kept, static_cast<cl_mem>(p.c),
                    i * p.n + j, p.n, &queue, event);
      };
      return scalars == Scalars::complex
                 ? call(clblast().zgemm, cl_double2{{-1, 0}}, cl_double2{{beta, 0}})
                 : call(clblast().dgemm, -1.0, beta);
    });
  }

  template <class... Values>
  void set_arguments(Values... values) {
    cl_uint index = 0;
    (check(clSetKernelArg(move_.get(), index++, sizeof values, &values), "take an argument"), ...);
  }

  Commands commands_;
  Kernel move_;
  cl_ulong largest_buffer_ = 0;
  std::array<GrowingBuffer, 2> temporaries_;
  GrowingBuffer positions_;

  // Of the running task.
  std::vector<std::vector<std::uint64_t>> lists_;  ///< The device reads them until finish().
  bool operand_changed_ = false;
  bool no_room_ = false;
};

}  // namespace

std::string opencl_obstacle() {
  return clblast().library == nullptr ? "CLBlast is missing: " + clblast().error : "";
}

std::unique_ptr<Device> open_device(int worker) {
  return std::make_unique<OpenclDevice>(starpu_worker_get_devid(worker));
}

}  // namespace starinv

#endif
