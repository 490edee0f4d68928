#pragma once

#include "starinv/matrix.hpp"

namespace starinv::test {

/// The sorted lower triangle, with the diagonal, of the 29x29 example in the PSelInv paper. In
/// natural order and without relaxation it has the paper's ten supernodes and their tree.
///
/// Block (10,9) lacks row 28, as the paper's blocks (10,6) and (10,8) do. The figure draws it full,
/// which by the paper's own definition would make one supernode of 9 and 10.
Pattern paper_example();

}  // namespace starinv::test
