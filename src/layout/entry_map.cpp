#include "layout/entry_map.hpp"

#include <numeric>

#include "base/fail.hpp"
#include "layout/locator.hpp"

namespace starinv {
namespace {

// Until route() has run, a slot keeps its rank in the bits from here on.
constexpr int rank_shift = 41;

}  // namespace

void fail_outside_pattern(Index row, Index column) {
  fail(ErrorKind::input,
       "entry ({}, {}), counted from 1, is outside the analysed pattern; give its position to the "
       "analysis",
       row + 1, column + 1);
}

EntryMap::EntryMap(const Plan& plan, const PatternView& positions, Addressing addressing,
                   const Comm& comm, int threads)
    : comm_(comm),
      local_size_(plan.layout.storage(comm.rank(), 2)),
      slots_(positions.rows.size()),
      asked_counts_(comm.size(), 0),
      served_counts_(comm.size(), 0) {
  // The rows of Z follow the columns of A.
  const auto z_rows = plan.column_positions();
  const auto z_columns = plan.row_positions();
  parallel_for(threads, entries_of(positions), entries_per_piece, [&](Offset begin, Offset end) {
    Locator locator(plan.layout);
    for_each_entry(positions, begin, end, [&](Offset e, Index row, Index column) {
      const bool transposed = addressing == Addressing::inverse_transposed;
      const Index i = z_rows[transposed ? column : row];
      const Index j = z_columns[transposed ? row : column];
      const bool either = addressing == Addressing::reflected;
      const Location found =
          either ? locator.find(std::max(i, j), std::min(i, j), 0) : locator.find(i, j);
      if (found.rank < 0) fail_outside_pattern(row, column);
      STARINV_ASSERT(found.offset < Offset{1} << (rank_shift - 1));
      slots_[e] = Offset{found.rank} << rank_shift | found.offset << 1 |
                  static_cast<Offset>(either && i < j);
    });
  });
  if (comm.size() > 1) route();
}

void EntryMap::route() {
  for (const Offset slot : slots_) ++asked_counts_[slot >> rank_shift];
  asked_counts_[comm_.rank()] = 0;
  std::vector<Offset> next(comm_.size());
  std::exclusive_scan(asked_counts_.begin(), asked_counts_.end(), next.begin(), Offset{0});
  remote_entries_ = next.back() + asked_counts_.back();
  const Array<Offset> asked(remote_entries_);
  for (Offset& slot : slots_) {
    const Offset rank = slot >> rank_shift;
    slot &= (Offset{1} << rank_shift) - 1;
    if (rank == comm_.rank()) continue;
    asked[next[rank]] = slot >> 1;
    slot = (local_size_ + next[rank]++) << 1 | (slot & 1);
  }
  served_counts_ = comm_.exchange_counts(asked_counts_);
  served_ = large_vector<Offset>(std::reduce(served_counts_.begin(), served_counts_.end()));
  comm_.exchange(asked.data(), asked_counts_, served_.data(), served_counts_);
}

}  // namespace starinv
