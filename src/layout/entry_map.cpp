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

namespace {

/// Whether a position's row is a row of A. The rows of Z follow the columns of A.
bool follows_rows(Addressing addressing) {
  return addressing == Addressing::inverse_transposed || addressing == Addressing::matrix;
}

/// The places in the factor of the rows of the positions, and of their columns. On rank 0.
std::array<std::span<const Index>, 2> places_for(const Plan& plan, Addressing addressing) {
  if (follows_rows(addressing)) return {plan.row_positions(), plan.column_positions()};
  return {plan.column_positions(), plan.row_positions()};
}

}  // namespace

class EntryMap::RunFinder {
 public:
  RunFinder(const Plan& plan, Addressing addressing, int rank)
      : locator_(plan.layout),
        addressing_(addressing),
        rank_(rank),
        rows_(plan.stretches),
        columns_(plan.stretches) {}

  std::vector<Run> runs;
  std::vector<Query> queries;  ///< For the runs that lie elsewhere.

  /// Those of one piece. The places are by line.
  void find(const PatternView& positions, const Lines& lines, const Index* of_row,
            const Index* of_column, Offset begin, Offset end) {
    // Apart from the search, these scattered reads overlap.
    places_.resize(end - begin);
    for (Offset e = begin; e < end; ++e) places_[e - begin] = of_row[positions.rows[e]];
    for (Index j = column_of_entry(positions, begin), at = 0; begin + at < end; ++j) {
      const auto stop = static_cast<Index>(std::min(end, positions.column_starts[j + 1]) - begin);
      const Index column = positions.first_column + j;
      for (Index consecutive_end = at; at < stop;) {
        consecutive_end = std::max(consecutive_end, at + 1);
        while (consecutive_end < stop &&
               places_[consecutive_end] == places_[consecutive_end - 1] + 1)
          ++consecutive_end;
        const Index most = std::min(consecutive_end - at, Run::longest);
        const Index length = add_run(places_[at], of_column[column], most);
        if (length == 0)
          fail_outside_pattern(lines.user(positions.rows[begin + at]), lines.user(column));
        at += length;
      }
    }
  }

  /// For the rows from p on of column q. Returns the run's length: at most `most`, and 0 if the
  /// factor lacks its first entry.
  Index add_run(Index p, Index q, Index most) {
    const Stretch& row = rows_.of(p);
    const Stretch& column = columns_.of(q);
    most = std::min(most, row.end - p);
    Found found{.rank = p < q ? row.holder : column.holder};
    if (found.rank >= 0) {
      found.length = p < q ? std::min(most, q - p) : most;
    } else if (row.holder < 0 && column.holder < 0) {
      found = locate(row.in_share(p), column.in_share(q), most);
    }
    if (found.rank < 0) return 0;
    if (found.rank != rank_) queries.push_back({p, q, found.length, found.rank});
    runs.push_back({found.length, found.stride, addressing_ == Addressing::reflected && p < q,
                    found.rank == rank_ ? found.offset : Run::elsewhere});
    return found.length;
  }

 private:
  struct Found {
    int rank = -1;  ///< That stores the run.
    Index length = 1;
    Index stride = 1;
    Offset offset = 0;
  };

  /// In the share's numbering.
  Found locate(Index p, Index q, Index most) {
    const bool either = addressing_ == Addressing::reflected;
    const bool transposed = addressing_ == Addressing::inverse_transposed;
    const int side =
        either || (transposed ? locator_.on_side_0(q, p) : locator_.on_side_0(p, q)) ? 0 : 1;
    // Whether p counts the rows of the stored block.
    const bool down = either ? p >= q : transposed == (side == 1);
    const Location first = locator_.find(down ? p : q, down ? q : p, side);
    Found found{.rank = first.rank, .offset = first.offset};
    if (first.rank < 0 || most == 1) return found;
    if (!down) {
      found.length = std::min(most, (either ? std::min(q, locator_.end()) : locator_.end()) - p);
    } else if (locator_.width() <= Run::widest) {
      found.length = locator_.rows_in_run(most);
      found.stride = locator_.width();
    }
    return found;
  }

  Locator locator_;
  Addressing addressing_;
  int rank_;
  Stretches::Cursor rows_;
  Stretches::Cursor columns_;
  std::vector<Index> places_;
};

EntryMap::EntryMap(const Plan& plan, const PatternView& positions, const Lines& lines,
                   Addressing addressing, const Comm& comm, int threads)
    : comm_(comm),
      local_size_(plan.layout.storage(comm.rank(), 2)),
      runs_(positions.rows.size()),
      pieces_((entries_of(positions) + entries_per_piece - 1) / entries_per_piece),
      asked_counts_(comm.size(), 0),
      served_counts_(comm.size(), 0) {
  const auto places = places_for(plan, addressing);
  const Fetched<Index> of_row = lines.fetch_from_root(places[0]);
  const Fetched<Index> of_column = plan.matched()
                                       ? lines.fetch_from_root(places[1])
                                       : Fetched<Index>(std::span(of_row.data(), positions.n));
  std::vector<std::vector<Query>> queries(pieces_.size());
  std::atomic<Offset> next_piece = 0;
  std::atomic<Offset> used = 0;
  on_threads(std::min(threads, count(pieces_)), [&](int) {
    RunFinder finder(plan, addressing, comm.rank());
    for (Offset piece = next_piece++; piece < std::ssize(pieces_); piece = next_piece++) {
      const Offset begin = piece * entries_per_piece;
      const Offset end = std::min(begin + entries_per_piece, entries_of(positions));
      finder.find(positions, lines, of_row.data(), of_column.data(), begin, end);
      pieces_[piece] =
          runs_.span().subspan(used.fetch_add(std::ssize(finder.runs)), finder.runs.size());
      std::ranges::copy(finder.runs, pieces_[piece].begin());
      queries[piece] = finder.queries;
      finder.runs.clear();
      finder.queries.clear();
    }
  });
  if (comm.size() > 1) serve(send(std::exchange(queries, {})), plan, addressing, threads);
}

auto EntryMap::send(std::span<const std::vector<Query>> queries) -> std::vector<Query> {
  std::vector<Offset> query_counts(comm_.size(), 0);
  for (const std::vector<Query>& of_piece : queries) {
    for (const Query& query : of_piece) {
      ++query_counts[query.rank];
      asked_counts_[query.rank] += query.length;
    }
  }
  std::vector<Offset> next_query(comm_.size());
  std::vector<Offset> next_entry(comm_.size());
  std::exclusive_scan(query_counts.begin(), query_counts.end(), next_query.begin(), Offset{0});
  std::exclusive_scan(asked_counts_.begin(), asked_counts_.end(), next_entry.begin(), Offset{0});
  remote_entries_ = next_entry.back() + asked_counts_.back();
  const Array<Query> by_rank(next_query.back() + query_counts.back());
  for (std::size_t piece = 0; piece < pieces_.size(); ++piece) {
    auto query = queries[piece].begin();
    for (Run& run : pieces_[piece]) {
      if (run.offset() != Run::elsewhere) continue;
      run = {run.length(), 1, run.reflected(), local_size_ + next_entry[query->rank]};
      next_entry[query->rank] += run.length();
      by_rank[next_query[query->rank]++] = *query;
      ++query;
    }
  }
  served_counts_ = comm_.exchange_counts(asked_counts_);
  served_entries_ = std::reduce(served_counts_.begin(), served_counts_.end());
  return comm_.exchange<Query>(by_rank.span(), query_counts);
}

void EntryMap::serve(std::span<const Query> queries, const Plan& plan, Addressing addressing,
                     int threads) {
  constexpr Offset queries_per_piece = entries_per_piece / 4;
  served_.resize((queries.size() + queries_per_piece - 1) / queries_per_piece);
  for (Offset at = 0, first = 0; at < std::ssize(queries); first += queries[at++].length) {
    if (at % queries_per_piece == 0) served_[at / queries_per_piece].first = first;
  }
  const Offset n = plan.totals.n;
  std::atomic<Offset> missing = -1;  // p n + q
  parallel_for(threads, std::ssize(queries), queries_per_piece, [&](Offset begin, Offset end) {
    RunFinder finder(plan, addressing, comm_.rank());
    for (const Query& query : queries.subspan(begin, end - begin)) {
      for (Index at = 0, length = 1; at < query.length && length > 0; at += length) {
        length = finder.add_run(query.p + at, query.q, query.length - at);
        if (length == 0) missing = (query.p + at) * n + query.q;
      }
    }
    STARINV_ASSERT(finder.queries.empty());
    served_[begin / queries_per_piece].runs = finder.runs;
  });
  const Offset any_missing = comm_.max(missing.load());
  if (any_missing >= 0 && comm_.root()) {
    const auto [of_row, of_column] = places_for(plan, addressing);
    fail_outside_pattern(
        static_cast<Index>(std::ranges::find(of_row, any_missing / n) - of_row.begin()),
        static_cast<Index>(std::ranges::find(of_column, any_missing % n) - of_column.begin()));
  }
  comm_.agree();
}

}  // namespace starinv
