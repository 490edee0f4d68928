// The density of states of a chain, -Im Tr inv(H - zI) / π, with one analysis for all shifts.
#include <cstdio>
#include <numbers>
#include <starinv/starinv.hpp>

using starinv::Complex;

int main() try {
  // The lower triangle of a chain with hopping -1.
  constexpr starinv::Index n = 1000;
  starinv::Matrix<Complex> h{{n}, {}, starinv::Symmetry::symmetric};
  for (starinv::Index j = 0; j < n; ++j) {
    if (j + 1 < n) {
      h.pattern.rows.push_back(j + 1);
      h.values.emplace_back(-1);
    }
    h.pattern.column_starts.push_back(std::ssize(h.values));
  }

  const starinv::Analysis analysis(h.pattern);
  for (const double energy : {-1.5, -0.5, 0.0, 1.0}) {
    const starinv::Matrix<Complex> a = starinv::shifted(h.view(), Complex(energy, -0.05));
    const Complex trace = analysis.factorize(a.view()).invert().trace();
    std::printf("%5.2f %.10f\n", energy, -trace.imag() / std::numbers::pi);
  }
} catch (const starinv::Error& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
