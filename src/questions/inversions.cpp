// Whole inversions, and those along paths.
#include "extract/check.hpp"
#include "questions/ways.hpp"
#include "solver/checked_inverse.hpp"
#include "solver/paths.hpp"

namespace starinv {
namespace {

/// The check of a row reads the inverse wherever that row of A has an entry.
template <class T>
Wanted wanted_for(const FactorState<T>& factor, const KnownPattern& positions) {
  const Input<T>& input = *factor.input;
  const PatternView& a = input.pattern();
  std::vector<char> checked(a.n);
  mark_own_rows(factor, positions, std::span(checked).subspan(a.first_column, a.columns()));
  input.shared().refresh(checked.data());
  std::vector<char> read = checked;
  for_each_entry(a, [&](Offset, Index i, Index j) {
    if ((checked[i] | checked[j]) != 0) read[i] = read[j] = 1;
  });
  input.shared().collect(read.data(), std::bit_or<char>());

  const Structure& structure = factor.plan->structure();
  const std::span<const char> own_rows = input.template own<char>(checked);
  Wanted wanted{std::vector<char>(structure.supernodes()), {own_rows.begin(), own_rows.end()}};
  std::vector<char> in_factor(structure.n());
  for (int side = 0; side < (factor.plan->matched() ? 2 : 1); ++side) {
    Route(side == 0 ? factor.plan->column_order() : factor.plan->row_order(), input.ranges,
          factor.comm())
        .fetch(read.data() + a.first_column, in_factor.data());
    for (Index j = 0; j < structure.n(); ++j) {
      if (in_factor[j] != 0) wanted.supernodes[structure.supernode_of[j]] = 1;
    }
  }
  return wanted;
}

template <class T>
std::shared_ptr<InverseState<T>> inverse_for(const SharedFactor<T>& factor, KeepFactor keep,
                                             const InverseRequest& request) {
  return std::make_shared<InverseState<T>>(
      std::move(checked_inverses<T>({factor}, keep, request)[0]));
}

}  // namespace

template <class T>
std::shared_ptr<InverseState<T>> inverse_on_paths(const SharedFactor<T>& factor,
                                                  const std::shared_ptr<KnownPattern>& positions,
                                                  KeepFactor keep) {
  const Wanted wanted = wanted_for(*factor, *positions);
  return inverse_for(factor, keep, {&wanted, positions});
}

template <class T>
std::shared_ptr<InverseState<T>> inverse_within(const SharedFactor<T>& factor,
                                                const std::shared_ptr<KnownPattern>& positions,
                                                double budget, KeepFactor keep) {
  if (auto inverse = live_inverse(*factor)) return inverse;
  const Totals& totals = factor->plan->totals;
  const double whole = factor->input->sides() * totals.invert_cost();
  InverseRequest request{.asked = positions};
  if (totals.invert_cost() < cost::negligible) return inverse_for(factor, keep, request);
  // Even the shortest paths need the check's pass over A, and the maps of the positions. They end
  // in the top of the tree, which has at least this share of the work.
  constexpr double least_share = 0.1;
  const double least = cost::inversion(0, static_cast<double>(factor->analysis->statistics.nnz));
  if (budget < std::min(whole, least + least_share * totals.invert_flops)) return nullptr;
  if (factor->comm().sum(entries_of(positions->pattern())) < totals.n) {
    const Wanted wanted = wanted_for(*factor, *positions);
    const double share =
        paths_to(wanted.supernodes, *factor->plan, factor->comm()).flops / totals.invert_flops;
    request.only = &wanted;
    if (least + share * whole < std::min(whole, budget)) return inverse_for(factor, keep, request);
    request.only = nullptr;
  }
  return whole < budget ? inverse_for(factor, keep, request) : nullptr;
}

STARINV_INSTANTIATE(inverse_on_paths);
STARINV_INSTANTIATE(inverse_within);

}  // namespace starinv
