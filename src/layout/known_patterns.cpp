#include "layout/known_patterns.hpp"

#include "base/fail.hpp"
#include "sparse/distributed.hpp"
#include "sparse/sorted.hpp"

namespace starinv {
namespace {

constexpr std::size_t most_recent = 4;

template <class T>
bool equal(std::span<const T> a, std::span<const T> b, int threads) {
  return a.size() == b.size() &&
         parallel_all(threads, std::ssize(a), 2 * values_per_piece, [&](Offset begin, Offset end) {
           return std::equal(a.begin() + begin, a.begin() + end, b.begin() + begin);
         });
}

/// A copy, in these arrays.
PatternView copied(const PatternView& pattern, std::span<Offset> starts, std::span<Index> rows,
                   int threads) {
  parallel_copy(threads, pattern.column_starts.data(), pattern.column_starts.size_bytes(),
                starts.data());
  parallel_copy(threads, pattern.rows.data(), pattern.rows.size_bytes(), rows.data());
  return {pattern.n, pattern.first_column, starts, rows};
}

/// Lets a map index a vector of bits.
struct Marks {
  std::vector<bool>* bits;
  auto operator[](Offset offset) const { return (*bits)[offset]; }
};

}  // namespace

KnownPattern::KnownPattern(const PatternView& pattern, const Comm& comm, int threads)
    : column_starts_(pattern.columns() + std::size_t{1}),
      rows_(pattern.rows.size()),
      n_(pattern.n),
      first_column_(pattern.first_column),
      pattern_(copied(pattern, column_starts_.span(), rows_.span(), threads)),
      lines_(pattern_, rows_.span(), comm, threads),
      comm_(comm),
      threads_(threads) {
  sorted_ = !comm.any(!has_sorted_rows(pattern, threads));
  sorted_lower_ = sorted_ && !comm.any(!begins_on_or_below_diagonal(pattern));
}

Pattern KnownPattern::as_given() const {
  Pattern given{n_, first_column_, large_copy(pattern_.column_starts), large_copy(pattern_.rows)};
  for (Index& row : given.rows) row = lines_.user(row);
  return given;
}

bool KnownPattern::equals(const PatternView& other) const {
  if (other.n != n_ || other.first_column != first_column_ ||
      other.columns() != pattern_.columns() || other.rows.size() != rows_.size())
    return false;
  if (!other.column_starts.empty() && !equal(other.column_starts, pattern_.column_starts, threads_))
    return false;
  if (comm_.size() == 1) return equal(other.rows, pattern_.rows, threads_);
  return parallel_all(threads_, entries_of(other), 2 * values_per_piece,
                      [&](Offset begin, Offset end) {
                        Index differences = 0;
                        for (Offset e = begin; e < end; ++e)
                          differences |= other.rows[e] ^ lines_.user(rows_[e]);
                        return differences == 0;
                      });
}

const SharedLines& KnownPattern::shared_lines(const ColumnRanges& ranges) {
  if (shared_lines_) return *shared_lines_;
  SharedLines fresh(lines_, pattern_, ranges, comm_);
  comm_.agree();  // All ranks must keep it, or none.
  return shared_lines_.emplace(std::move(fresh));
}

const EntryMap& KnownPattern::map(const std::shared_ptr<Plan>& plan, Addressing addressing) {
  if (addressing == Addressing::matrix && !plan->matched()) addressing = Addressing::inverse;
  std::erase_if(maps_, [](const Kept& kept) { return kept.plan.expired(); });
  for (const Kept& kept : maps_) {
    if (kept.plan.lock() == plan && kept.addressing == addressing) return *kept.map;
  }
  // All ranks must keep it, or none.
  maps_.reserve(maps_.size() + 1);
  auto fresh = std::make_unique<EntryMap>(*plan, pattern_, lines_, addressing, comm_, threads_);
  comm_.agree();
  return *maps_.emplace_back(Kept{plan, addressing, std::move(fresh)}).map;
}

KnownPatterns::KnownPatterns(std::span<const PatternView> analysed, const Comm& comm, int threads)
    : n_(analysed[0].n), comm_(comm), threads_(threads) {
  for (const PatternView& pattern : analysed)
    analysed_.emplace_back(std::make_shared<KnownPattern>(pattern, comm, threads))->analysed = true;
}

std::shared_ptr<KnownPattern> KnownPatterns::find(const PatternView& pattern) const {
  std::vector<std::shared_ptr<KnownPattern>> known = analysed_;
  known.insert(known.end(), recent_.begin(), recent_.end());
  for (const auto& candidate : known) {
    if (!comm_.any(!candidate->equals(pattern))) return candidate;
  }
  return nullptr;
}

std::shared_ptr<KnownPattern> KnownPatterns::keep(const PatternView& pattern,
                                                  std::string_view name) {
  if (auto known = find(pattern)) return known;
  validate(pattern, name);
  if (pattern.n != n_) {
    fail(ErrorKind::input, "{} has order {}, but the analysis has order {}", name, pattern.n, n_);
  }
  auto fresh = std::make_shared<KnownPattern>(pattern, comm_, threads_);
  if (recent_.size() == most_recent) recent_.pop_front();
  return recent_.emplace_back(std::move(fresh));
}

void KnownPatterns::require_analysed(KnownPattern& candidate) {
  if (candidate.analysed) return;
  const std::shared_ptr<Plan> plan = plan_of_all();
  if (!marks_) {
    std::vector<bool> marks(plan->layout.storage(comm_.rank(), 1), false);
    for (const auto& known : analysed_) {
      known->map(plan, Addressing::reflected)
          .write(known->pattern(), 1, Marks{&marks}, [](const MappedEntry&) { return true; });
    }
    comm_.agree();
    marks_ = std::move(marks);
  }
  const PatternView& pattern = candidate.pattern();
  const auto walk =
      candidate.map(plan, Addressing::reflected).reader<bool>(pattern, threads_, Marks{&*marks_});
  parallel_for(threads_, entries_of(pattern), entries_per_piece, [&](Offset begin, Offset end) {
    walk(begin, end, [&lines = candidate.lines()](const MappedEntry& entry, bool marked) {
      if (entry.row != entry.column && !marked)
        fail_outside_pattern(lines.user(entry.row), lines.user(entry.column));
    });
  });
  comm_.agree();
  candidate.analysed = true;
}

}  // namespace starinv
