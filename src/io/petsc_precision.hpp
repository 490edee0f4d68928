#pragma once

#include "io/number_array.hpp"

namespace starinv::io {

/// The size of a PETSc file fits two types of value. Fails if these values look like the other one.
void require_precision(const Bytes& file, Offset offset, Offset values, const NumberType& type);

}  // namespace starinv::io
