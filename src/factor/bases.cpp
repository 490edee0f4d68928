#include "factor/bases.hpp"

#include <numeric>

#include "analysis/analyze.hpp"
#include "factor/triangular_form.hpp"
#include "sparse/columns.hpp"

namespace starinv {
namespace {

/// Enough for a loop that factorizes, and asks a few kinds of question.
constexpr std::size_t most_bases = 4;
/// A tree is tall if it has so many times the height of a balanced one.
constexpr double tall_height = 8;
/// Any dissection of a band takes up to so many times the work of its tall tree.
constexpr double dissected_band = 4;

/// A(i,j) lies in the place of (matching[i], j), and Z(i,j) in that of (i, matching[j]).
std::vector<Pattern> patterns_to_order(const AnalysisState& analysis, const Coverage& coverage,
                                       const Patterns& entries) {
  const Comm& comm = analysis.comm();
  const Patterns positions = coverage.positions.value_or(Patterns());
  std::vector<Pattern> all;
  if (!coverage.matching) {
    for (const auto& known : entries) all.push_back(known->as_given());
    for (const auto& known : positions) {
      if (std::ranges::count(entries, known) == 0) all.push_back(known->as_given());
    }
    return all;
  }
  const std::span<const Index> matching = *coverage.matching;
  for (const auto& known : entries) {
    const Fetched<Index> matched = known->lines().fetch_from_root(matching);
    std::ranges::transform(known->pattern().rows, all.emplace_back(known->as_given()).rows.begin(),
                           [&](Index i) { return matched[i]; });
  }
  if (!coverage.positions) return all;
  std::vector<Entry<Blank>> places;
  for (const auto& known : positions) {
    const Lines& lines = known->lines();
    const Fetched<Index> matched = lines.fetch_from_root(matching);
    for_each_entry(known->pattern(), [&](Offset, Index i, Index j) {
      places.push_back({lines.user(i), matched[j], 0});
    });
  }
  for (Index j = 0; comm.root() && j < count(matching); ++j) places.push_back({j, matching[j], 0});
  const ColumnRanges ranges = even_ranges(analysis.statistics.n, comm.size());
  all.push_back(assemble(std::move(places), ranges, Symmetry::general, comm).pattern);
  return all;
}

std::vector<Pattern> patterns_to_order(const AnalysisState& analysis, const Basis& basis) {
  return patterns_to_order(
      analysis, basis.coverage,
      basis.form ? Patterns{basis.form->diagonal_blocks} : basis.coverage.entries);
}

AnalyzedStructure ordered_by(Ordering ordering, std::span<const Pattern> patterns,
                             AnalysisState& analysis, std::span<const Index> order = {}) {
  StructureOptions wanted = structure_options(analysis.options());
  wanted.ordering = ordering;
  wanted.permutation = order;
  if (ordering == Ordering::given && order.empty())
    wanted.permutation = analysis.plan()->whole().column_order();
  const std::vector<PatternView> views(patterns.begin(), patterns.end());
  return analyze_structure(views, wanted, analysis.comm());
}

bool differ_in_few(const Matching& a, const Matching& b) {
  if (!a || !b) return !a && !b;
  return std::inner_product(a->begin(), a->end(), b->begin(), 0, std::plus(),
                            std::not_equal_to()) <= count(*a) / one_in_few;
}

}  // namespace

std::shared_ptr<Basis> known_basis(const AnalysisState& analysis, const Coverage& coverage) {
  for (const std::shared_ptr<Basis>& basis : analysis.bases) {
    const Coverage& known = basis->coverage;
    if (known.entries == coverage.entries && known.positions == coverage.positions &&
        known.split == coverage.split &&
        !analysis.comm().any(!differ_in_few(known.matching, coverage.matching)))
      return basis;
  }
  return nullptr;
}

std::shared_ptr<Basis> basis_for(AnalysisState& analysis, Coverage coverage) {
  if (auto known = known_basis(analysis, coverage)) return known;
  const Comm& comm = analysis.comm();
  const Patterns analysed = complete_coverage(analysis, {}).entries;
  const bool complete = coverage.entries == analysed && coverage.positions == analysed;
  if (complete && !coverage.matching) return analysis.own_basis();
  const auto basis = std::make_shared<Basis>(Basis{std::move(coverage)});
  basis->complete = complete;
  const Coverage& wanted = basis->coverage;
  if (wanted.split) basis->form = triangular_form(*wanted.entries[0], wanted.matching, analysis);
  if (!wanted.split || basis->form) {
    analysis.say(
        Severity::detail,
        fmt::format("ordering {}the matrix{}{}",
                    basis->form ? fmt::format("{} diagonal blocks of ", basis->form->blocks) : "",
                    wanted.matching ? " with matched rows" : "",
                    wanted.positions ? ", for positions of its inverse" : ""));
    AnalyzedStructure analyzed =
        ordered_by(analysis.options().ordering, patterns_to_order(analysis, *basis), analysis);
    basis->plan = analysis.planner.plan(std::move(analyzed.structure), comm, wanted.matching);
    basis->statistics =
        comm.from_root([&] { return summarize(basis->plan->whole().layout, analyzed); });
  }
  if (analysis.bases.size() == most_bases) analysis.bases.pop_front();
  return analysis.bases.emplace_back(basis);
}

Coverage complete_coverage(const AnalysisState& analysis, Matching matching) {
  const Patterns all(analysis.patterns.analysed().begin(), analysis.patterns.analysed().end());
  return {std::move(matching), all, all};
}

std::shared_ptr<Plan> plan_in_order(AnalysisState& analysis, const Coverage& coverage,
                                    std::span<const Index> order) {
  const bool given = analysis.comm().from_root([&] { return !order.empty(); });
  AnalyzedStructure analyzed =
      ordered_by(given ? Ordering::given : analysis.options().ordering,
                 patterns_to_order(analysis, coverage, coverage.entries), analysis, order);
  return analysis.planner.plan(std::move(analyzed.structure), analysis.comm(), coverage.matching);
}

bool is_tall(const Basis& basis) {
  return basis.statistics.tree_height > tall_height * std::log2(basis.statistics.supernodes + 1);
}

bool may_dissect(const AnalysisState& analysis, const Basis& basis) {
  const Ordering used = basis.statistics.ordering;
  return analysis.options().ordering == Ordering::automatic &&
         (used == Ordering::natural || used == Ordering::amd);
}

std::shared_ptr<Plan> dissected_plan(AnalysisState& analysis, Basis& basis) {
  if (basis.dissected) return basis.dissected;
  const Comm& comm = analysis.comm();
  const std::vector<Pattern> patterns = patterns_to_order(analysis, basis);
  Structure structure = ordered_by(Ordering::levels, patterns, analysis).structure;
  // Level sets are far quicker to find than Scotch's separators, and suit bands and lattices.
  const double enough = (is_tall(basis) ? dissected_band : 1) * basis.plan->totals.work;
  if (comm.any(totals_of(structure).work > enough))
    structure = ordered_by(Ordering::scotch, patterns, analysis).structure;
  return basis.dissected =
             analysis.planner.plan(std::move(structure), comm, basis.coverage.matching);
}

}  // namespace starinv
