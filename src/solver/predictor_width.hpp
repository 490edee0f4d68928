#pragma once

#include "starinv/matrix.hpp"

namespace starinv {

/// The rows with more entries than this are cheaper by solves, each of which costs `solve`. The
/// columns of A, as far as it has any, show which rows would tie distant parts together. Local.
Offset cheapest_width(const PatternView& a, const ListsView& rows, double solve);

}  // namespace starinv
