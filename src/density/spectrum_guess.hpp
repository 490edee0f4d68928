#pragma once

#include <limits>

#include "density/pencil.hpp"

namespace starinv {

struct SpectrumGuess {
  /// Of H(i,i) / S(i,i). These are Rayleigh quotients, so the spectrum reaches at least as far.
  Interval diagonal{std::numeric_limits<double>::max(), std::numeric_limits<double>::lowest()};
  /// How much farther it may reach: twice the largest norm of a row of couplings. That is right
  /// for a square lattice and for random values.
  double radius = 0;
};

/// From this rank's columns. Collective over the group.
template <class T>
SpectrumGuess guess_spectrum(std::span<const Pencil<T>> pencils);

}  // namespace starinv
