#ifdef STARINV_OPENCL

#include "runtime/devices/opencl/queue.hpp"

#include <starpu.h>
// After StarPU, which chooses the version of the OpenCL interface.
#include <clblast_c.h>
#include <dlfcn.h>

#include <array>
#include <deque>

#include "base/fail.hpp"

namespace starinv {
namespace {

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

constexpr const char* move_source = R"(
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#define STARINV_GLOBAL global
#define STARINV_ON_DEVICE
)"
#include "move_text.inc"
                                    R"(
kernel void move_block(struct Move move, global const double* from, global double* to,
                       global const double* factors, global int* maps) {
  move_entry(move, from, to, factors, maps, get_global_id(1), get_global_id(0));
})";

template <auto Release>
struct Releaser {
  void operator()(auto* object) const { Release(object); }
};
using Program = std::unique_ptr<_cl_program, Releaser<clReleaseProgram>>;
using Kernel = std::unique_ptr<_cl_kernel, Releaser<clReleaseKernel>>;
using Event = std::unique_ptr<_cl_event, Releaser<clReleaseEvent>>;

Kernel compile_move(cl_context context) {
  cl_int status = CL_SUCCESS;
  const char* source = move_source;
  const Program program(clCreateProgramWithSource(context, 1, &source, nullptr, &status));
  if (status == CL_SUCCESS)
    status = clBuildProgram(program.get(), 0, nullptr, "", nullptr, nullptr);
  Kernel kernel(status == CL_SUCCESS ? clCreateKernel(program.get(), "move_block", &status)
                                     : nullptr);
  if (status != CL_SUCCESS)
    fail(ErrorKind::system, "the OpenCL device could not compile a program (status {})", status);
  return kernel;
}

DeviceQueue::Status status_of(cl_int code) {
  using enum DeviceQueue::Status::Kind;
  return {code == CL_SUCCESS                         ? done
          : code == CL_MEM_OBJECT_ALLOCATION_FAILURE ? no_room
                                                     : failed,
          code};
}

CLBlastTranspose transposition(Op op) {
  return op == Op::none        ? CLBlastTransposeNo
         : op == Op::transpose ? CLBlastTransposeYes
                               : CLBlastTransposeConjugate;
}

/// Where entry (i,j) lies.
std::size_t position_in(const DeviceQueue::Factor& factor, Offset i, Offset j) {
  return factor.start + (factor.op == Op::none ? i * factor.stride + j : j * factor.stride + i);
}

class OpenclQueue final : public DeviceQueue {
 public:
  OpenclQueue() {
    cl_context context = nullptr;
    starpu_opencl_get_current_context(&context);
    starpu_opencl_get_current_queue(&queue_);
    move_ = compile_move(context);
    cl_device_id device = nullptr;
    starpu_opencl_get_device(starpu_worker_get_devid(starpu_worker_get_id()), &device);
    clGetDeviceInfo(device, CL_DEVICE_MAX_MEM_ALLOC_SIZE, sizeof largest_buffer_, &largest_buffer_,
                    nullptr);
  }

  std::size_t largest_buffer() const override { return largest_buffer_; }

  Status write(void* buffer, std::size_t offset, const void* from, std::size_t bytes) override {
    return add([&](cl_event* event) {
      return clEnqueueWriteBuffer(queue_, static_cast<cl_mem>(buffer), CL_FALSE, offset, bytes,
                                  from, 0, nullptr, event);
    });
  }

  Status read(void* buffer, void* to, std::size_t bytes) override {
    return add([&](cl_event* event) {
      return clEnqueueReadBuffer(queue_, static_cast<cl_mem>(buffer), CL_FALSE, 0, bytes, to, 0,
                                 nullptr, event);
    });
  }

  Status move(const Move& move, const MoveBuffers& buffers) override {
    cl_uint index = 0;
    cl_int code = clSetKernelArg(move_.get(), index++, sizeof move, &move);
    for (void* buffer : {buffers.from, buffers.to, buffers.factors, buffers.maps}) {
      if (code == CL_SUCCESS) code = clSetKernelArg(move_.get(), index++, sizeof buffer, &buffer);
    }
    if (code != CL_SUCCESS) return status_of(code);
    // One shape of work group, since PoCL compiles a kernel anew for each.
    const std::array<std::size_t, 2> group{move_group_columns, move_group_rows};
    const std::array<std::size_t, 2> all{(move.columns + group[0] - 1) / group[0] * group[0],
                                         (move.rows + group[1] - 1) / group[1] * group[1]};
    return add([&](cl_event* event) {
      return clEnqueueNDRangeKernel(queue_, move_.get(), 2, nullptr, all.data(), group.data(), 0,
                                    nullptr, event);
    });
  }

  Status multiply(const Product& product) override {
    for (Index i = 0; i < product.m; i += largest_piece) {
      for (Index j = 0; j < product.n; j += largest_piece) {
        for (Index k = 0; k < product.k; k += largest_piece) {
          const Status status = multiply_piece(product, i, j, k);
          if (status.kind == Status::Kind::done) continue;
          const bool begun = i > 0 || j > 0 || k > 0;
          return begun ? Status{Status::Kind::failed, status.code} : status;
        }
      }
    }
    return {};
  }

  Status poll() override {
    if (events_.empty()) return {};
    cl_int code = clFlush(queue_);
    for (; code == CL_SUCCESS && !events_.empty(); events_.pop_front()) {
      cl_int state = CL_QUEUED;
      code = clGetEventInfo(events_.front().get(), CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof state,
                            &state, nullptr);
      if (code == CL_SUCCESS && state > CL_COMPLETE) return {Status::Kind::busy};
      if (code == CL_SUCCESS) code = state;
    }
    events_.clear();  // After a failure, the rest might never start.
    return status_of(code);
  }

 private:
  /// Calls enqueue(place for the event).
  template <class Enqueue>
  Status add(Enqueue enqueue) {
    cl_event event = nullptr;
    const cl_int code = enqueue(&event);
    if (code == CL_SUCCESS) events_.emplace_back(event);
    return status_of(code);
  }

  /// The piece of C from (i,j) on, with the terms from k on.
  Status multiply_piece(const Product& p, Offset i, Offset j, Offset k) {
    const auto piece = [](Offset left) { return std::min<Offset>(left, largest_piece); };
    const auto memory = [](const Factor& factor) { return static_cast<cl_mem>(factor.buffer); };
    const double beta = k == 0 ? p.beta : 1;
    return add([&](cl_event* event) {
      const auto call = [&](auto gemm, auto alpha, auto kept) {
        return gemm(CLBlastLayoutRowMajor, transposition(p.a.op), transposition(p.b.op),
                    piece(p.m - i), piece(p.n - j), piece(p.k - k), alpha, memory(p.a),
                    position_in(p.a, i, k), p.a.stride, memory(p.b), position_in(p.b, k, j),
                    p.b.stride, kept, memory(p.c), position_in(p.c, i, j), p.c.stride, &queue_,
                    event);
      };
      return p.scalars == Scalars::complex
                 ? call(clblast().zgemm, cl_double2{{p.alpha, 0}}, cl_double2{{beta, 0}})
                 : call(clblast().dgemm, p.alpha, beta);
    });
  }

  cl_command_queue queue_ = nullptr;
  Kernel move_;
  cl_ulong largest_buffer_ = 0;
  std::deque<Event> events_;  ///< Of the commands that have not been seen to end.
};

}  // namespace

std::string clblast_obstacle() {
  return clblast().library == nullptr ? "CLBlast is missing: " + clblast().error : "";
}

std::unique_ptr<DeviceQueue> open_opencl_queue() { return std::make_unique<OpenclQueue>(); }

}  // namespace starinv

#endif
