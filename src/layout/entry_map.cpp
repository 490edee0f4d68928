#include "layout/entry_map.hpp"

#include <atomic>
#include <numeric>

#include "base/fail.hpp"
#include "layout/locator.hpp"

namespace starinv {

void fail_outside_pattern(Index row, Index column) {
  fail(ErrorKind::input,
       "entry ({}, {}), counted from 1, is outside the analysed pattern; give its position to the "
       "analysis",
       row + 1, column + 1);
}

/// Finds the runs of one piece.
class EntryMap::RunFinder {
 public:
  RunFinder(const Plan& plan, const PatternView& positions, Addressing addressing)
      : locator_(plan.layout),
        positions_(positions),
        addressing_(addressing),
        // The rows of Z follow the columns of A.
        of_row_(follows_rows() ? plan.row_positions() : plan.column_positions()),
        of_column_(follows_rows() ? plan.column_positions() : plan.row_positions()) {}

  std::vector<Run> runs;
  std::vector<int> ranks;  ///< Of each run.

  void find(Offset begin, Offset end) {
    runs.clear();
    ranks.clear();
    // Apart from the search, these scattered reads overlap.
    places_.resize(end - begin);
    for (Offset e = begin; e < end; ++e) places_[e - begin] = of_row_[positions_.rows[e]];
    for (Index j = column_of_entry(positions_, begin), at = 0; begin + at < end; ++j) {
      const auto stop = static_cast<Index>(std::min(end, positions_.column_starts[j + 1]) - begin);
      const Index column = positions_.first_column + j;
      for (Index consecutive_end = at; at < stop;) {
        consecutive_end = std::max(consecutive_end, at + 1);
        while (consecutive_end < stop &&
               places_[consecutive_end] == places_[consecutive_end - 1] + 1)
          ++consecutive_end;
        const Index most = std::min(consecutive_end - at, Run::longest);
        const Index length = add_run(places_[at], of_column_[column], most);
        if (length == 0) fail_outside_pattern(positions_.rows[begin + at], column);
        at += length;
      }
    }
  }

 private:
  bool transposed() const { return addressing_ == Addressing::inverse_transposed; }
  bool follows_rows() const { return transposed() || addressing_ == Addressing::matrix; }

  /// For the rows from p on of column q, in the factor's numbering. Returns its length: at most
  /// `most`, and 0 if the factor lacks the first entry.
  Index add_run(Index p, Index q, Index most) {
    const bool either = addressing_ == Addressing::reflected;
    const int side =
        either || (transposed() ? locator_.on_side_0(q, p) : locator_.on_side_0(p, q)) ? 0 : 1;
    // Whether p counts the rows of the stored block.
    const bool down = either ? p >= q : transposed() == (side == 1);
    const Location found = locator_.find(down ? p : q, down ? q : p, side);
    if (found.rank < 0) return 0;
    Index length = 1;
    if (most > 1 && !down)
      length = std::min(most, (either ? std::min(q, locator_.end()) : locator_.end()) - p);
    if (most > 1 && down && locator_.width() <= Run::widest) length = locator_.rows_in_run(most);
    Run run{};
    run.length = length;
    run.stride = down && length > 1 ? locator_.width() : 1;
    run.reflected = either && !down ? 1 : 0;
    run.offset = found.offset;
    runs.push_back(run);
    ranks.push_back(found.rank);
    return length;
  }

  Locator locator_;
  PatternView positions_;
  Addressing addressing_;
  std::span<const Index> of_row_;
  std::span<const Index> of_column_;
  std::vector<Index> places_;
};

EntryMap::EntryMap(const Plan& plan, const PatternView& positions, Addressing addressing,
                   const Comm& comm, int threads)
    : comm_(comm),
      local_size_(plan.layout.storage(comm.rank(), 2)),
      runs_(positions.rows.size()),
      pieces_((entries_of(positions) + entries_per_piece - 1) / entries_per_piece),
      asked_counts_(comm.size(), 0),
      served_counts_(comm.size(), 0) {
  const Array<int> ranks(comm.size() > 1 ? runs_.size() : 0);
  std::atomic<Offset> next_piece = 0;
  std::atomic<Offset> used = 0;
  on_threads(std::min(threads, count(pieces_)), [&](int) {
    RunFinder finder(plan, positions, addressing);
    for (Offset piece = next_piece++; piece < std::ssize(pieces_); piece = next_piece++) {
      const Offset begin = piece * entries_per_piece;
      finder.find(begin, std::min(begin + entries_per_piece, entries_of(positions)));
      const Offset first = used.fetch_add(std::ssize(finder.runs));
      pieces_[piece] = runs_.span().subspan(first, finder.runs.size());
      std::copy(finder.runs.begin(), finder.runs.end(), pieces_[piece].begin());
      if (comm.size() > 1) std::copy(finder.ranks.begin(), finder.ranks.end(), &ranks[first]);
    }
  });
  if (comm.size() > 1) route(ranks.span().first(used));
}

void EntryMap::route(std::span<const int> ranks) {
  std::vector<Offset> run_counts(comm_.size(), 0);
  for (std::size_t at = 0; at < ranks.size(); ++at) {
    if (ranks[at] == comm_.rank()) continue;
    ++run_counts[ranks[at]];
    asked_counts_[ranks[at]] += runs_[at].length;
  }
  std::vector<Offset> next_run(comm_.size());
  std::vector<Offset> next_entry(comm_.size());
  std::exclusive_scan(run_counts.begin(), run_counts.end(), next_run.begin(), Offset{0});
  std::exclusive_scan(asked_counts_.begin(), asked_counts_.end(), next_entry.begin(), Offset{0});
  remote_entries_ = next_entry.back() + asked_counts_.back();
  const Array<Run> asked(next_run.back() + run_counts.back());
  for (std::size_t at = 0; at < ranks.size(); ++at) {
    if (ranks[at] == comm_.rank()) continue;
    Run& run = runs_[at];
    asked[next_run[ranks[at]]++] = run;
    run.offset = local_size_ + next_entry[ranks[at]];
    run.stride = 1;
    next_entry[ranks[at]] += run.length;
  }
  served_counts_ = comm_.exchange_counts(asked_counts_);
  served_entries_ = std::reduce(served_counts_.begin(), served_counts_.end());
  served_ = comm_.exchange<Run>(asked.span(), run_counts);
}

}  // namespace starinv
