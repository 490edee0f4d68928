// Positions that were not announced: which of them a factor holds, and an analysis that has all.
#include <algorithm>

#include "factor/bases.hpp"
#include "factor/factorize.hpp"
#include "questions/ways.hpp"
#include "solver/analyze.hpp"
#include "solver/predict.hpp"

namespace starinv {
namespace {

/// Enough for a loop that asks a few kinds of question of each factor.
constexpr std::size_t most_wider_analyses = 3;

bool is_accepted(const Comm& comm, const std::function<void()>& body) {
  return !comm.failure_of(ErrorKind::input, body);
}

/// The caller's lists and mappings are for the first tree alone.
Options options_for_wider(AnalysisState& analysis) {
  Options options = analysis.options();
  if (options.ordering == Ordering::given && analysis.comm().root())
    options.permutation = analysis.plan()->whole().structure().order;
  if (options.priority == Priority::custom) options.priority = Options{}.priority;
  if (options.factor_priority == Priority::custom) options.factor_priority = Options{}.priority;
  if (options.mapping == Mapping::custom) options.mapping = Mapping::automatic;
  return options;
}

}  // namespace

template <class T>
bool holds(const FactorState<T>& factor, KnownPattern& positions) {
  const Addressing addressing =
      factor.input->general() ? Addressing::inverse : Addressing::reflected;
  if (factor.coupling || (factor.basis && !factor.basis->holds_diagonal())) return false;
  return (positions.analysed && !factor.is_narrow()) ||
         is_accepted(factor.comm(), [&] { positions.map(factor.plan, addressing); });
}

// Only rank 0 knows the whole structure.
std::vector<char> held_positions(const Plan& plan, const PatternView& positions, const Comm& comm) {
  std::vector<std::array<Index, 2>> all;
  for_each_entry(positions, [&](Offset, Index i, Index j) { all.push_back({i, j}); });
  std::vector<Offset> counts = comm.all_gather(entries_of(positions));
  all = comm.gather<std::array<Index, 2>>(all);
  const Structure& structure = plan.whole().structure();
  std::vector<char> held;
  for (const auto& [i, j] : all) {
    const auto [column, row] = std::minmax(plan.column_positions()[i], plan.row_positions()[j]);
    const Index k = structure.supernode_of[column];
    held.push_back(static_cast<char>(row < structure.first[k + 1] ||
                                     std::ranges::binary_search(structure.rows(k), row)));
  }
  if (!comm.root()) std::ranges::fill(counts, 0);
  return comm.exchange<char>(held, counts);
}

bool has_analysed(AnalysisState& analysis, std::span<const PatternView> patterns) {
  return is_accepted(analysis.comm(), [&] {
    for (const PatternView& pattern : patterns) analysis.patterns.admit(pattern, "the positions");
  });
}

std::shared_ptr<AnalysisState> wider_within(AnalysisState& analysis,
                                            std::span<const PatternView> further, double budget,
                                            const std::function<double(const Totals&)>& work) {
  const Comm& comm = analysis.comm();
  // Further positions do not make the work less.
  const double least = work(analysis.plan()->totals);
  if (budget <= least) return nullptr;
  const auto if_cheap = [&](const std::shared_ptr<AnalysisState>& wider) {
    return work(wider->plan()->totals) < budget ? wider : nullptr;
  };
  for (const auto& wider : analysis.wider) {
    if (has_analysed(*wider, further)) return if_cheap(wider);
  }

  Offset arcs = analysis.statistics.nnz;
  for (const PatternView& pattern : further) arcs += comm.sum(entries_of(pattern));
  const double workers = 1.0 * comm.size() * analysis.threads();
  if (budget <= least + workers * cost::analysis(analysis.statistics.n, static_cast<double>(arcs)))
    return nullptr;
  analysis.say(Severity::detail, "analysing again, with the positions that were not announced");
  std::deque<Pattern> own;
  std::vector<PatternView> patterns;
  for (const auto& known : analysis.patterns.analysed())
    patterns.push_back(own.emplace_back(known->as_given()));
  patterns.insert(patterns.end(), further.begin(), further.end());
  if (analysis.wider.size() == most_wider_analyses) analysis.wider.pop_front();
  return if_cheap(analysis.wider.emplace_back(
      comm.together([&] { return analyze(patterns, options_for_wider(analysis), comm); })));
}

template <class T>
SharedFactor<T> widened_within(const FactorState<T>& narrow,
                               const std::shared_ptr<KnownPattern>& positions, double budget) {
  AnalysisState& analysis = *narrow.analysis;
  const Comm& comm = analysis.comm();
  const auto work = [](const Totals& totals) {
    return 2 * (totals.factor_cost() + totals.invert_cost());
  };
  const Coverage coverage{narrow.plan->matching(), {narrow.input->known}, Patterns{positions}};
  const auto arcs = static_cast<double>(
      comm.sum(entries_of(narrow.input->pattern()) + entries_of(positions->pattern())));
  const double ordering =
      known_basis(analysis, coverage)
          ? 0
          : comm.size() * analysis.threads() * cost::analysis(narrow.input->n(), arcs);
  if (budget <= work(narrow.plan->totals) + ordering) return nullptr;
  const std::shared_ptr<Basis> basis = basis_for(analysis, coverage);
  return work(basis->plan->totals) < budget ? widened(narrow, basis) : nullptr;
}

template <class T>
bool is_within_blocks(const FactorState<T>& factor, const PatternView& positions) {
  bool inside = true;
  for_each_entry(positions, [&](Offset, Index i, Index j) {
    inside = inside && factor.basis->form->is_inside(j, i);
  });
  return inside;
}

template <class T, class U>
SharedFactor<U> recast(const FactorState<T>& factor, const std::shared_ptr<AnalysisState>& analysis,
                       Symmetry symmetry, Purpose purpose) {
  const Input<T>& input = *factor.input;
  Matrix<U> a{input.known->as_given(), large_vector<U>(input.values.size()), input.symmetry};
  std::ranges::copy(input.values.span(), a.values.begin());
  if (symmetry == Symmetry::general && !input.general())
    a = both_triangles(a.view(), factor.comm());
  a.symmetry = symmetry;
  require_predicted_memory(*analysis, scalars_of<U>, symmetry);
  SharedFactor<U> result = factorize(analysis, a.view(), purpose);
  result->determinant.multipliers = factor.determinant.multipliers;
  result->determinant.gram_log_abs = factor.determinant.gram_log_abs;
  result->determinant.error = factor.determinant.error;
  return result;
}

STARINV_INSTANTIATE(holds);
STARINV_INSTANTIATE(widened_within);
STARINV_INSTANTIATE(is_within_blocks);
STARINV_INSTANTIATE_MIXED(recast);

}  // namespace starinv
