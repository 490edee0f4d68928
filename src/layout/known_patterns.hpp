// The positions that an analysis covers, and the maps of the patterns that it has met.
#pragma once

#include <deque>
#include <optional>

#include "layout/entry_map.hpp"

namespace starinv {

/// A copy of a caller's pattern. Its methods are collective.
class KnownPattern {
 public:
  KnownPattern(const PatternView& pattern, const Comm& comm, int threads);

  /// It counts in these lines.
  const PatternView& pattern() const { return pattern_; }
  const Lines& lines() const { return lines_; }
  /// In the caller's indices again. Local.
  Pattern as_given() const;
  bool analysed = false;  ///< All its positions are known to be.

  /// Local.
  bool equals(const PatternView& other) const;
  /// For a matrix's pattern, whose columns lie in these ranges.
  const SharedLines& shared_lines(const ColumnRanges& ranges);

  /// On all ranks the rows of each column ascend, with no repeats.
  bool sorted() const { return sorted_; }
  /// And none is above the diagonal.
  bool sorted_lower() const { return sorted_lower_; }

  /// Built on first use, and kept as long as the plan.
  const EntryMap& map(const std::shared_ptr<Plan>& plan, Addressing addressing);

 private:
  struct Kept {
    std::weak_ptr<Plan> plan;
    Addressing addressing;
    std::unique_ptr<EntryMap> map;
  };
  Array<Offset> column_starts_;
  Array<Index> rows_;
  Index n_;
  Index first_column_;
  PatternView pattern_;
  Lines lines_;
  std::optional<SharedLines> shared_lines_;
  Comm comm_;
  int threads_;
  bool sorted_ = true;
  bool sorted_lower_ = true;
  std::vector<Kept> maps_;
};

/// Its methods are collective.
class KnownPatterns {
 public:
  KnownPatterns(std::span<const PatternView> analysed, const Comm& comm, int threads);

  std::function<std::shared_ptr<Plan>()> plan_of_all;  ///< One that holds all that were analysed.

  std::span<const std::shared_ptr<KnownPattern>> analysed() const { return analysed_; }

  /// The kept copy of a pattern that was analysed or met lately; else null.
  std::shared_ptr<KnownPattern> find(const PatternView& pattern) const;

  /// The same, or a new copy. Fails if the pattern is malformed.
  std::shared_ptr<KnownPattern> keep(const PatternView& pattern, std::string_view name);

  /// Fails if a position was not analysed, even one that the factor happens to hold.
  void require_analysed(KnownPattern& candidate);

  /// Both.
  std::shared_ptr<KnownPattern> admit(const PatternView& pattern, std::string_view name) {
    auto known = keep(pattern, name);
    require_analysed(*known);
    return known;
  }

 private:
  Index n_;
  Comm comm_;
  int threads_;
  std::vector<std::shared_ptr<KnownPattern>> analysed_;
  std::deque<std::shared_ptr<KnownPattern>> recent_;
  std::optional<std::vector<bool>> marks_;  ///< By offset in this rank's storage: it was analysed.
};

}  // namespace starinv
