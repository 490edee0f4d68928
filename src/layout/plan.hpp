#pragma once

#include <memory>
#include <optional>

#include "analysis/analyze.hpp"
#include "analysis/cost_model.hpp"
#include "base/comm.hpp"
#include "layout/schedule.hpp"
#include "layout/stretches.hpp"
#include "layout/users_choice.hpp"

namespace starinv {

/// Of a whole structure, for a real symmetric matrix.
struct Totals {
  Index n = 0;
  Index widest = 0;  ///< Supernode.
  Offset factor_nnz = 0;
  double factor_flops = 0;
  double invert_flops = 0;
  double work = 0;  ///< See cost::pivoting_work().

  /// By the cost model.
  double factor_cost() const {
    return cost::factorization(factor_flops, static_cast<double>(factor_nnz));
  }
  double invert_cost() const {
    return cost::inversion(invert_flops, static_cast<double>(factor_nnz));
  }
};

Totals totals_of(const Structure& structure);

AnalysisStatistics summarize(const Layout& layout, const AnalyzedStructure& analyzed);

/// For each row of the user, the column in whose place it goes. Nothing for the identity.
using Matching = std::optional<std::vector<Index>>;

/// All that a factorization and its inversion need to know beside the values. On several ranks each
/// has its *share*: the top and its own subtrees. Rank 0 keeps the whole plan too.
struct Plan {
  Layout layout;
  Schedule schedule;
  Totals totals;
  /// The user's row in each row of the factor, where a matching makes that differ from the column.
  std::optional<std::vector<Index>> matched_order{};
  std::vector<Index> matched_positions{};  ///< Its inverse. Empty in a share.
  Stretches stretches{};
  std::shared_ptr<const Plan> origin{};  ///< Of rank 0's share.

  const Structure& structure() const { return layout.structure(); }
  bool matched() const { return matched_order.has_value(); }
  /// Its rows are rank 0's.
  Matching matching() const;
  std::span<const Index> column_order() const { return structure().order; }
  std::span<const Index> row_order() const {
    return matched_order ? *matched_order : column_order();
  }

  /// For rank 0, or for any rank under SuperLU_DIST. Elsewhere it is the share, whose positions are
  /// empty.
  const Plan& whole() const { return origin ? *origin : *this; }
  std::span<const Index> column_positions() const { return whole().structure().position; }
  std::span<const Index> row_positions() const {
    return matched() ? whole().matched_positions : column_positions();
  }
};

/// Makes the plans of one analysis. Pivoting asks for further ones when it changes the structure.
class Planner {
 public:
  /// The grid, threads and block size of the options have been settled.
  explicit Planner(Options options) : options_(std::move(options)) {}

  const Options& options() const { return options_; }

  /// This rank's share, of what rank 0 gives. Collective.
  std::shared_ptr<Plan> plan(Structure structure, const Comm& comm, const Matching& matching = {},
                             double coarse_share = 0);
  /// The same with the subtrees and tiles of another plan; see Layout.
  std::shared_ptr<Plan> plan_like(const Plan& like, Structure structure, const Comm& comm);

  /// For a run that is not at hand. The user's functions see only the first structure, but the
  /// mapping function is called for each other grid.
  std::shared_ptr<Plan> whole_plan(Structure structure, Grid grid, int threads);

 private:
  std::shared_ptr<Plan> whole_plan(Structure structure, const LayoutOptions& wanted);
  std::shared_ptr<Plan> with_schedule(Layout layout);
  std::shared_ptr<Plan> shared(std::shared_ptr<Plan> whole, const Matching& matching,
                               const Comm& comm) const;
  std::vector<GridPlace> custom_places(const Structure& structure, LayoutOptions wanted);
  Schedule schedule_for(const Layout& layout);

  Options options_;
  UsersChoice<GridPlace> places_;
  UsersChoice<double> numbers_;
  UsersChoice<double> factor_numbers_;
};

}  // namespace starinv
