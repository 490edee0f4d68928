#ifdef STARINV_CUDA

#include "runtime/devices/cuda/queue.hpp"

#include <cublas_v2.h>
#include <starpu.h>

#include <array>

#include "base/fail.hpp"
#include "runtime/devices/cuda/move.hpp"

namespace starinv {
namespace {

using Kind = DeviceQueue::Status::Kind;

DeviceQueue::Status outcome_of(cudaError_t code) {
  if (code == cudaSuccess) return {};
  if (code == cudaErrorNotReady) return {Kind::busy};
  return {code == cudaErrorMemoryAllocation ? Kind::no_room : Kind::failed, code};
}

DeviceQueue::Status outcome_of(cublasStatus_t code) {
  if (code == CUBLAS_STATUS_SUCCESS) return {};
  return {code == CUBLAS_STATUS_ALLOC_FAILED ? Kind::no_room : Kind::failed, code};
}

cublasOperation_t operation_of(Op op) {
  return op == Op::none ? CUBLAS_OP_N : op == Op::transpose ? CUBLAS_OP_T : CUBLAS_OP_C;
}

class CudaQueue final : public DeviceQueue {
 public:
  CudaQueue() {
    cublasHandle_t handle = nullptr;
    cublasStatus_t code = cublasCreate(&handle);
    blas_.reset(handle);
    if (code == CUBLAS_STATUS_SUCCESS) code = cublasSetStream(handle, stream_);
    if (code != CUBLAS_STATUS_SUCCESS)
      fail(ErrorKind::system, "cuBLAS did not start: {}", cublasGetStatusString(code));
  }

  std::size_t largest_buffer() const override { return SIZE_MAX; }

  Status write(void* buffer, std::size_t offset, const void* from, std::size_t bytes) override {
    return outcome_of(cudaMemcpyAsync(static_cast<char*>(buffer) + offset, from, bytes,
                                      cudaMemcpyHostToDevice, stream_));
  }

  Status read(void* buffer, void* to, std::size_t bytes) override {
    return outcome_of(cudaMemcpyAsync(to, buffer, bytes, cudaMemcpyDeviceToHost, stream_));
  }

  Status move(const Move& move, const MoveBuffers& buffers) override {
    const dim3 group(move_group_columns, move_group_rows);
    const dim3 grid((move.columns + group.x - 1) / group.x, (move.rows + group.y - 1) / group.y);
    Move shape = move;
    MoveBuffers own = buffers;
    std::array<void*, 5> arguments{&shape, &own.from, &own.to, &own.factors, &own.maps};
    return outcome_of(
        cudaLaunchKernel(cuda_move_kernel(), grid, group, arguments.data(), 0, stream_));
  }

  Status multiply(const Product& p) override {
    return p.scalars == Scalars::complex
               ? gemm<cuDoubleComplex>(cublasZgemm, p, {p.alpha, 0}, {p.beta, 0})
               : gemm<double>(cublasDgemm, p, p.alpha, p.beta);
  }

  Status poll() override { return outcome_of(cudaStreamQuery(stream_)); }

 private:
  struct Destroy {
    void operator()(cublasHandle_t handle) const { cublasDestroy(handle); }
  };

  /// cuBLAS stores by columns, so it sees the transposes: cᵀ = alpha bᵀ aᵀ + beta cᵀ.
  template <class T>
  Status gemm(auto routine, const Product& p, T alpha, T beta) {
    const auto at = [](const Factor& factor) {
      return static_cast<T*>(factor.buffer) + factor.start;
    };
    return outcome_of(routine(blas_.get(), operation_of(p.b.op), operation_of(p.a.op), p.n, p.m,
                              p.k, &alpha, at(p.b), p.b.stride, at(p.a), p.a.stride, &beta, at(p.c),
                              p.c.stride));
  }

  cudaStream_t stream_ = starpu_cuda_get_local_stream();
  std::unique_ptr<cublasContext, Destroy> blas_;
};

}  // namespace

std::unique_ptr<DeviceQueue> open_cuda_queue() { return std::make_unique<CudaQueue>(); }

}  // namespace starinv

#endif
