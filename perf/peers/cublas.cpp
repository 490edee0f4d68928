// The rate of cuBLAS's dgemm on large square matrices, summed over the GPUs.
#include <cublas_v2.h>
#include <cuda_runtime_api.h>

#include <algorithm>
#include <random>

#include "peer.hpp"

namespace {

constexpr int order = 8192;
constexpr int rounds = 4;

template <class Status>
void require(Status status, const char* call) {
  if (status != Status{})
    throw std::runtime_error(fmt::format("{} failed ({})", call, static_cast<int>(status)));
}

/// On random values, since zeros draw less power and so run at a higher clock.
double gflops_of(int device, const std::vector<double>& values) {
  require(cudaSetDevice(device), "cudaSetDevice");
  const std::size_t bytes = values.size() * sizeof(double);
  double* a = nullptr;
  require(cudaMalloc(&reinterpret_cast<void*&>(a), 2 * bytes), "cudaMalloc");
  require(cudaMemcpy(a, values.data(), bytes, cudaMemcpyHostToDevice), "cudaMemcpy");
  cublasHandle_t blas = nullptr;
  require(cublasCreate(&blas), "cublasCreate");
  const auto multiply = [&] {
    const double one = 1;
    const double zero = 0;
    require(cublasDgemm(blas, CUBLAS_OP_N, CUBLAS_OP_N, order, order, order, &one, a, order, a,
                        order, &zero, a + values.size(), order),
            "cublasDgemm");
    require(cudaDeviceSynchronize(), "cublasDgemm");
  };
  double fastest = peer::timed(multiply);
  for (int round = 1; round < rounds; ++round) fastest = std::min(fastest, peer::timed(multiply));
  cublasDestroy(blas);
  cudaFree(a);
  return 2e-9 * order * order * order / fastest;
}

void run(const std::vector<std::string>& /*arguments*/) {
  int devices = 0;
  require(cudaGetDeviceCount(&devices), "cudaGetDeviceCount");
  cudaDeviceProp first{};
  require(cudaGetDeviceProperties(&first, 0), "cudaGetDeviceProperties");
  std::vector<double> values(std::size_t{order} * order);
  std::minstd_rand random(1);
  for (double& value : values) value = static_cast<double>(random()) / random.max() - 0.5;
  double gflops = 0;
  for (int device = 0; device < devices; ++device) gflops += gflops_of(device, values);
  fmt::print("{{\"gpus\": {}, \"name\": \"{}\", \"gflops\": {}}}\n", devices, first.name, gflops);
}

}  // namespace

int main(int argc, char** argv) { return peer::main_of(argc, argv, 0, "cublas", run); }
