#include "analysis/structure.hpp"

#include <algorithm>

namespace starinv {

void Structure::index() {
  position.resize(n());
  for (Index j = 0; j < n(); ++j) position[order[j]] = j;
  supernode_of.resize(n());
  for (Index k = 0; k < supernodes(); ++k) std::fill_n(&supernode_of[first[k]], width(k), k);
}

Offset Structure::factor_nnz() const {
  Offset total = 0;
  for (Index k = 0; k < supernodes(); ++k) {
    const Offset w = width(k);
    total += w * (w + 1) / 2 + w * height(k);
  }
  return total;
}

double Structure::factor_flops() const {
  double total = 0;
  for (Index k = 0; k < supernodes(); ++k) total += starinv::factor_flops(width(k), height(k));
  return total;
}

double Structure::invert_flops() const {
  double total = 0;
  for (Index k = 0; k < supernodes(); ++k) total += starinv::invert_flops(width(k), height(k));
  return total;
}

}  // namespace starinv
