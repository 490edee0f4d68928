#include "layout/known_patterns.hpp"

#include "base/fail.hpp"
#include "sparse/distributed.hpp"

namespace starinv {
namespace {

constexpr std::size_t most_recent = 4;

bool same(const PatternView& a, const Pattern& b) {
  const auto equal = [](const auto& x, const auto& y) {
    return std::equal(x.begin(), x.end(), y.begin(), y.end());
  };
  if (a.n != b.n || a.first_column != b.first_column || a.columns() != b.columns()) return false;
  return (a.column_starts.empty() || equal(a.column_starts, b.column_starts)) &&
         equal(a.rows, b.rows);
}

}  // namespace

KnownPattern::KnownPattern(const PatternView& pattern, const Comm& comm, int threads)
    : pattern_{pattern.n, pattern.first_column, large_copy(pattern.column_starts),
               large_copy(pattern.rows)},
      comm_(comm),
      threads_(threads) {
  if (pattern_.column_starts.empty()) pattern_.column_starts = {0};
  bool lower = true;
  for (Index j = 0; j < pattern.columns() && sorted_; ++j) {
    const auto begin = pattern.rows.begin() + pattern.column_starts[j];
    const auto end = pattern.rows.begin() + pattern.column_starts[j + 1];
    sorted_ = std::adjacent_find(begin, end, std::greater_equal()) == end;
    lower = lower && (begin == end || *begin >= pattern.first_column + j);
  }
  sorted_ = !comm.any(!sorted_);
  sorted_lower_ = !comm.any(!lower) && sorted_;
}

const EntryMap& KnownPattern::map(const std::shared_ptr<Plan>& plan, Addressing addressing) {
  std::erase_if(maps_, [](const Kept& kept) { return kept.plan.expired(); });
  for (const Kept& kept : maps_) {
    if (kept.plan.lock() == plan && kept.addressing == addressing) return *kept.map;
  }
  // All ranks must keep it, or none.
  maps_.reserve(maps_.size() + 1);
  auto fresh = std::make_unique<EntryMap>(*plan, pattern_, addressing, comm_, threads_);
  comm_.agree();
  return *maps_.emplace_back(Kept{plan, addressing, std::move(fresh)}).map;
}

KnownPatterns::KnownPatterns(std::span<const PatternView> analysed, std::shared_ptr<Plan> plan,
                             const Comm& comm, int threads)
    : plan_(std::move(plan)), comm_(comm), threads_(threads) {
  for (const PatternView& pattern : analysed)
    analysed_.push_back(std::make_shared<KnownPattern>(pattern, comm, threads));
}

std::shared_ptr<KnownPattern> KnownPatterns::find(const PatternView& pattern) const {
  std::vector<std::shared_ptr<KnownPattern>> known = analysed_;
  known.insert(known.end(), recent_.begin(), recent_.end());
  for (const auto& candidate : known) {
    if (!comm_.any(!same(pattern, candidate->pattern()))) return candidate;
  }
  return nullptr;
}

std::shared_ptr<KnownPattern> KnownPatterns::admit(const PatternView& pattern,
                                                   std::string_view name) {
  if (auto known = find(pattern)) return known;
  validate(pattern, name);
  if (pattern.n != plan_->structure().n()) {
    fail(ErrorKind::input, "{} has order {}, but the analysis has order {}", name, pattern.n,
         plan_->structure().n());
  }
  auto fresh = std::make_shared<KnownPattern>(pattern, comm_, threads_);
  require_analysed(*fresh);
  if (recent_.size() == most_recent) recent_.pop_front();
  return recent_.emplace_back(std::move(fresh));
}

void KnownPatterns::require_analysed(KnownPattern& candidate) {
  if (!marks_) {
    std::vector<bool> marks(plan_->layout.storage(comm_.rank(), 1), false);
    for (const auto& known : analysed_) {
      known->map(plan_, Addressing::reflected)
          .write(
              known->pattern(), 1, [](Offset, Index, Index) { return char{1}; },
              [&](Offset offset, char) { marks[offset] = true; });
    }
    comm_.agree();
    marks_ = std::move(marks);
  }
  const auto marked = candidate.map(plan_, Addressing::reflected).read([this](Offset offset) {
    return static_cast<char>((*marks_)[offset]);
  });
  for_each_entry(candidate.pattern(), threads_, [&](Offset e, Index i, Index j) {
    if (i != j && marked(e) == 0) fail_outside_pattern(i, j);
  });
  comm_.agree();
}

}  // namespace starinv
