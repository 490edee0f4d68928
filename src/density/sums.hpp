// The one pass in which the inverses G of some poles go from their blocks into all sums.
#pragma once

#include "density/pencil.hpp"
#include "state/inverse.hpp"

namespace starinv {

/// sum += w G + (w G)ᴴ on a pencil's lower triangle. The conjugate pole's inverse is Gᴴ.
template <class T>
struct PoleTerm {
  T* sum;
  Complex weight;
  Index inverse;  ///< Among those of the pass.
};

/// G is an inverse times `unit`. Returns this rank's part of each Tr[G S], which does not depend on
/// the threads. Collective over the group.
template <class T>
std::vector<Complex> add_terms(const Pencil<T>& pencil,
                               std::span<const InverseState<Complex>> inverses, double unit,
                               std::span<const PoleTerm<T>> terms);

}  // namespace starinv
