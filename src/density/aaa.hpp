// The AAA algorithm of Nakatsukasa, Sète and Trefethen, for several functions at once.
#pragma once

#include <vector>

#include "density/interval.hpp"
#include "density/least_squares.hpp"
#include "starinv/matrix.hpp"

namespace starinv {

/// Column j of `values` is function j at the points, which ascend.
struct Samples {
  std::vector<double> points;
  Table values;
  Interval gap{};  ///< No point lies inside it, and no fit has to hold there.
};

/// The common poles of rational approximations to the functions, within `tolerance` or as near to
/// it as rounding allows. They are real or come in conjugate pairs, and some may be spurious.
std::vector<Complex> aaa_poles(const Samples& samples, double tolerance);

}  // namespace starinv
