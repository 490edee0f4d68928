#include "cuda/stand_in.hpp"

#include <cblas.h>
#pragma GCC visibility push(default)
#include <cublas_v2.h>
#include <cuda_runtime_api.h>
#pragma GCC visibility pop

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <functional>
#include <map>
#include <mutex>

#include "kernels/device/move.h"

namespace {

constexpr int device_shift = 56;
constexpr std::size_t device_bytes = std::size_t{2} << 30;
thread_local int current_device = 0;

std::mutex mutex;
auto& pinned = *new std::map<const char*, std::size_t>;

void require(bool condition, const char* fault) {
  if (condition) return;
  std::fprintf(stderr, "misuse of CUDA: %s\n", fault);
  std::abort();
}

cudaError_t state() { return stand_in().launches_left < 0 ? cudaErrorLaunchFailure : cudaSuccess; }

template <class T>
T* on_host(const T* address, int device) {
  const auto bits = reinterpret_cast<std::uintptr_t>(address);
  require(static_cast<int>(bits >> device_shift) == device + 1, "not an address of this device");
  return reinterpret_cast<T*>(bits & ((std::uintptr_t{1} << device_shift) - 1));
}

std::function<void()> copy_of(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                              int device) {
  if (kind != cudaMemcpyDeviceToHost) to = on_host(to, device);
  if (kind != cudaMemcpyHostToDevice) from = on_host(from, device);
  return [=] { std::memcpy(to, from, bytes); };
}

CBLAS_TRANSPOSE transposition(cublasOperation_t op) {
  return op == CUBLAS_OP_N ? CblasNoTrans : op == CUBLAS_OP_T ? CblasTrans : CblasConjTrans;
}

}  // namespace

struct CUstream_st {
  int device = current_device;
  std::deque<std::function<void()>> commands;
  long ended = 0;
  std::mutex turn;  ///< StarPU may look at a transfer from another thread.

  long queued() {
    const std::lock_guard lock(turn);
    return ended + static_cast<long>(commands.size());
  }

  cudaError_t add(std::function<void()> command) {
    require(device == current_device, "the stream belongs to another device");
    const std::lock_guard lock(turn);
    commands.push_back(std::move(command));
    return state();
  }

  /// Each look lets one command end.
  cudaError_t query(long awaited) {
    const std::lock_guard lock(turn);
    if (state() != cudaSuccess || ended >= awaited) return state();
    commands.front()();
    commands.pop_front();
    ++ended;
    return cudaErrorNotReady;
  }
};

struct CUevent_st {
  cudaStream_t stream = nullptr;
  long awaited = 0;
};

struct cublasContext {
  cudaStream_t stream = nullptr;
};

StandIn& stand_in() {
  static StandIn only;
  return only;
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
cudaError_t cudaGetDeviceCount(int* count) { return *count = 2, cudaSuccess; }
cudaError_t cudaSetDevice(int device) { return current_device = device, cudaSuccess; }
cudaError_t cudaGetLastError() { return state(); }
cudaError_t cudaDeviceSynchronize() { return state(); }
cudaError_t cudaDeviceCanAccessPeer(int* can, int, int) { return *can = 0, cudaSuccess; }

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {.name = "stand-in", .totalGlobalMem = device_bytes};
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t* left, size_t* total) {
  *left = *total = device_bytes;
  return state();
}

cudaError_t cudaMalloc(void** address, size_t bytes) {
  if (state() != cudaSuccess) return state();
  *address = reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(std::malloc(bytes)) |
                                     std::uintptr_t(current_device + 1) << device_shift);
  return cudaSuccess;
}

cudaError_t cudaFree(void* address) {
  if (address != nullptr) std::free(on_host(address, current_device));
  return state();
}

cudaError_t cudaHostRegister(void* memory, size_t bytes, unsigned /*flags*/) {
  const std::lock_guard lock(mutex);
  require(pinned.emplace(static_cast<char*>(memory), bytes).second, "pinned twice");
  ++stand_in().pinned_ranges;
  return cudaSuccess;
}

cudaError_t cudaHostUnregister(void* memory) {
  const std::lock_guard lock(mutex);
  require(pinned.erase(static_cast<char*>(memory)) == 1, "not pinned");
  --stand_in().pinned_ranges;
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  *stream = new CUstream_st;
  return cudaSuccess;
}
cudaError_t cudaStreamDestroy(cudaStream_t stream) { return delete stream, cudaSuccess; }
cudaError_t cudaStreamQuery(cudaStream_t stream) { return stream->query(stream->queued()); }

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  *event = new CUevent_st;
  return state();
}
cudaError_t cudaEventDestroy(cudaEvent_t event) { return delete event, cudaSuccess; }

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  *event = {stream, stream->queued()};
  return state();
}
cudaError_t cudaEventQuery(cudaEvent_t event) { return event->stream->query(event->awaited); }

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  while (cudaEventQuery(event) == cudaErrorNotReady) {
  }
  return state();
}

cudaError_t cudaMemcpy(void* to, const void* from, size_t bytes, cudaMemcpyKind kind) {
  copy_of(to, from, bytes, kind, current_device)();
  return state();
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  const auto* host = static_cast<const char*>(kind == cudaMemcpyHostToDevice ? from : to);
  const std::lock_guard lock(mutex);
  for (const auto& [start, length] : pinned)
    stand_in().pinned_copies += host >= start && host + bytes <= start + length ? 1 : 0;
  return stream->add(copy_of(to, from, bytes, kind, stream->device));
}

cudaError_t cudaLaunchKernel(const void* /*kernel*/, dim3 grid, dim3 group, void** arguments,
                             size_t /*shared*/, cudaStream_t stream) {
  const Move move = *static_cast<Move*>(arguments[0]);
  const auto buffer = [&](int i) {
    return on_host(*static_cast<double**>(arguments[i]), stream->device);
  };
  return stream->add([=, from = buffer(1), to = buffer(2), factors = buffer(3), maps = buffer(4)] {
    if (--stand_in().launches_left < 0) return;
    for (unsigned i = 0; i < grid.y * group.y; ++i) {
      for (unsigned j = 0; j < grid.x * group.x; ++j)
        move_entry(move, from, to, factors, reinterpret_cast<int*>(maps), i, j);
    }
  });
}

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  *handle = new cublasContext;
  return CUBLAS_STATUS_SUCCESS;
}
cublasStatus_t cublasDestroy(cublasHandle_t handle) { return delete handle, CUBLAS_STATUS_SUCCESS; }

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b,
                           int m, int n, int k, const double* alpha, const double* a, int lda,
                           const double* b, int ldb, const double* beta, double* c, int ldc) {
  const int device = handle->stream->device;
  handle->stream->add([=, times = *alpha, kept = *beta] {
    cblas_dgemm(CblasColMajor, transposition(op_a), transposition(op_b), m, n, k, times,
                on_host(a, device), lda, on_host(b, device), ldb, kept, on_host(c, device), ldc);
  });
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasZgemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b,
                           int m, int n, int k, const cuDoubleComplex* alpha,
                           const cuDoubleComplex* a, int lda, const cuDoubleComplex* b, int ldb,
                           const cuDoubleComplex* beta, cuDoubleComplex* c, int ldc) {
  const int device = handle->stream->device;
  handle->stream->add([=, times = *alpha, kept = *beta] {
    cblas_zgemm(CblasColMajor, transposition(op_a), transposition(op_b), m, n, k, &times,
                on_host(a, device), lda, on_host(b, device), ldb, &kept, on_host(c, device), ldc);
  });
  return CUBLAS_STATUS_SUCCESS;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
