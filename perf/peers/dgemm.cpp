// One core's dgemm rate at n = 512.
#include <cblas.h>

#include <algorithm>
#include <limits>

#include "peer.hpp"

namespace {

constexpr int order = 512;
constexpr int calls = 16;

/// Noise only ever slows a call, and a low rate would flatter an efficiency: the fastest counts.
void run(const std::vector<std::string>& /*arguments*/) {
  openblas_set_num_threads(1);
  const std::vector<double> a(size_t{order} * order, 0.5);
  const std::vector<double> b(a.size(), 0.25);
  std::vector<double> c(a.size());
  const auto multiply = [&] {
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, order, order, order, 1, a.data(), order,
                b.data(), order, 1, c.data(), order);
  };
  double fastest = std::numeric_limits<double>::infinity();
  for (int call = 0; call < calls; ++call) fastest = std::min(fastest, peer::timed(multiply));
  fmt::print("{{\"kernel\": \"{}\", \"gflops\": {}}}\n", openblas_get_corename(),
             2e-9 * order * order * order / fastest);
}

}  // namespace

int main(int argc, char** argv) { return peer::main_of(argc, argv, 0, "dgemm", run); }
