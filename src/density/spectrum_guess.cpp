#include "density/spectrum_guess.hpp"

namespace starinv {
namespace {

/// A coupling is |H(i,j) - S(i,j) H(j,j) / S(j,j)| / √(S(i,i) S(j,j)).
template <class T>
void extend(SpectrumGuess& guess, const Pencil<T>& pencil) {
  const Pair<T>& pair = pencil.lower;
  const Comm& comm = pencil.analysis->comm();
  const auto known = pencil.analysis->patterns.admit(pair.pattern, "H");
  const PatternView& pattern = known->pattern();
  const SharedLines& shared = known->shared_lines(ranges_of(pair.pattern, comm));
  std::vector<double> norms = large_vector<double>(pattern.n);
  for_each_entry(pattern, [&](Offset e, Index i, Index j) {
    if (i == j) norms[j] = std::sqrt(std::real(pair.overlap[e]));
  });
  shared.refresh(norms.data());
  const auto for_each_coupling = [&](auto take) {
    double quotient = 0;  // Each column starts with its diagonal entry.
    for_each_entry(pattern, [&](Offset e, Index i, Index j) {
      if (i == j) {
        quotient = std::real(pair.hamiltonian[e]) / std::real(pair.overlap[e]);
        guess.diagonal = {std::min(guess.diagonal.low, quotient),
                          std::max(guess.diagonal.high, quotient)};
      }
      take(i, j,
           magnitude(pair.hamiltonian[e] - quotient * pair.overlap[e]) / (norms[i] * norms[j]));
    });
  };
  // In units of the largest, the squares cannot overflow.
  double unit = std::numeric_limits<double>::min();
  for_each_coupling([&](Index, Index, double coupling) { unit = std::max(unit, coupling); });
  unit = comm.max(unit);
  std::vector<double> squares = large_vector<double>(pattern.n);
  for_each_coupling([&](Index i, Index j, double coupling) {
    const double square = (coupling / unit) * (coupling / unit);
    squares[i] += square;
    squares[j] += square;
  });
  shared.collect(squares.data(), std::plus());
  for (const double square : squares)
    guess.radius = std::max(guess.radius, 2 * unit * std::sqrt(square));
}

}  // namespace

template <class T>
SpectrumGuess guess_spectrum(std::span<const Pencil<T>> pencils) {
  SpectrumGuess guess;
  for (const Pencil<T>& pencil : pencils) extend(guess, pencil);
  return guess;
}

STARINV_INSTANTIATE(guess_spectrum);

}  // namespace starinv
