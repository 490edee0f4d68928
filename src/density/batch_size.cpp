#include "density/batch_size.hpp"

#include "runtime/node/local_ranks.hpp"
#include "runtime/node/memory_limits.hpp"
#include "solver/predict.hpp"

namespace starinv {

int poles_at_once(AnalysisState& analysis, Symmetry symmetry, double reserved, const Comm& world) {
  const int wanted =
      world.min(most_poles_at_once(analysis.threads() * analysis.comm().size(),
                                   analysis.statistics.factor_nnz, analysis.options().block_size));
  if (wanted == 1) return 1;
  const double left =
      std::min(node_memory_left() / count(find_local_ranks(world).bindings), address_space_left());
  // Half stays for pivoting's fill, and for the caller.
  const double fitting =
      (left / 2 - reserved) /
      static_cast<double>(1 + predicted_bytes(analysis, Scalars::complex, symmetry));
  return world.min(static_cast<int>(std::clamp<double>(fitting, 1, wanted)));
}

}  // namespace starinv
