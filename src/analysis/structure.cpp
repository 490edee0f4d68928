#include "analysis/structure.hpp"

#include <algorithm>

namespace starinv {

void Structure::index() {
  position.resize(n());
  for (Index j = 0; j < n(); ++j) position[order[j]] = j;
  index_share();
}

void Structure::index_share() {
  supernode_of.resize(n());
  for (Index k = 0; k < supernodes(); ++k) std::fill_n(&supernode_of[first[k]], width(k), k);
}

bool Structure::is_sound() const {
  if (count(order) != n() || count(supernode_of) != n()) return false;
  for (Index k = 0; k < supernodes(); ++k) {
    if (width(k) < 1 || (!position.empty() && position[order[first[k]]] != first[k])) return false;
    if (parent[k] < 0 ? height(k) > 0 : parent[k] <= k) return false;
    if (height(k) > 0 && (rows(k).front() < first[parent[k]] || rows(k).back() >= n()))
      return false;
  }
  return true;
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
