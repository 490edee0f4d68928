// The peak: fused multiply-adds in registers on all cores at once, in the widest vectors there are.
#include <sched.h>

#include <algorithm>
#include <array>
#include <barrier>
#include <limits>
#include <thread>

#include "peer.hpp"

namespace {

/// Independent sums: enough to hide the latency, and few enough for sixteen registers.
constexpr int chains = 12;
constexpr int steps = 4'000'000;
constexpr int rounds = 20;

using Two = double __attribute__((vector_size(16)));
using Four = double __attribute__((vector_size(32)));
using Eight = double __attribute__((vector_size(64)));

/// Gives the flops. The volatile values keep the compiler from working out the sums.
template <class Vector>
[[gnu::always_inline]] inline double multiply_and_add() {
  constexpr int lanes = sizeof(Vector) / sizeof(double);
  volatile double opaque = 0.5;
  const Vector factor = Vector{} + opaque;
  const Vector term = Vector{} + opaque;
  std::array<Vector, chains> sums;
  for (Vector& sum : sums) sum = Vector{} + opaque;
  for (int step = 0; step < steps; ++step) {
#pragma GCC unroll chains
    for (Vector& sum : sums) sum = sum * factor + term;
  }
  Vector total{};
  for (const Vector& sum : sums) total += sum;
  for (int lane = 0; lane < lanes; ++lane) opaque = total[lane];
  return 2.0 * lanes * chains * steps;
}

struct Instructions {
  const char* name;
  double (*work)();
};

double in_two_lanes() { return multiply_and_add<Two>(); }

#ifdef __x86_64__
[[gnu::target("avx2,fma")]] double in_four_lanes() { return multiply_and_add<Four>(); }
[[gnu::target("avx512f")]] double in_eight_lanes() { return multiply_and_add<Eight>(); }
#endif

Instructions widest() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return {"AVX-512", in_eight_lanes};
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return {"AVX2", in_four_lanes};
#endif
  return {"128-bit vectors", in_two_lanes};
}

/// Keeps this thread on one of the allowed processors, lest two threads take turns on the same.
void pin(int place) {
  cpu_set_t set;
  if (sched_getaffinity(0, sizeof set, &set) != 0) return;
  std::vector<int> allowed;
  for (int processor = 0; processor < CPU_SETSIZE; ++processor) {
    if (CPU_ISSET(processor, &set)) allowed.push_back(processor);
  }
  CPU_ZERO(&set);
  CPU_SET(allowed[place % allowed.size()], &set);
  sched_setaffinity(0, sizeof set, &set);
}

/// Noise only ever slows a round, and a low peak would flatter an efficiency: the fastest counts.
void run(const std::vector<std::string>& arguments) {
  const int cores = std::stoi(arguments[0]);
  const Instructions instructions = widest();
  std::barrier together(cores);
  std::vector<std::jthread> others;
  for (int core = 1; core < cores; ++core) {
    others.emplace_back([&, core] {
      pin(core);
      for (int round = 0; round < rounds; ++round) {
        together.arrive_and_wait();
        instructions.work();
        together.arrive_and_wait();
      }
    });
  }
  pin(0);
  double flops = 0;
  double fastest = std::numeric_limits<double>::infinity();
  const auto one_round = [&] {
    together.arrive_and_wait();
    flops = cores * instructions.work();
    together.arrive_and_wait();
  };
  for (int round = 0; round < rounds; ++round) fastest = std::min(fastest, peer::timed(one_round));
  fmt::print("{{\"instructions\": \"{}\", \"gflops\": {}}}\n", instructions.name,
             1e-9 * flops / fastest);
}

}  // namespace

int main(int argc, char** argv) { return peer::main_of(argc, argv, 1, "peak CORES", run); }
