#include "sparse/route.hpp"

#include <numeric>

namespace starinv {

Route::Route(std::span<const Index> indices, const ColumnRanges& ranges, const Comm& comm,
             int threads)
    : comm_(comm), threads_(threads), asked_counts_(comm.size()) {
  const Index first = ranges[comm.rank()];
  const auto is_own = [&, end = ranges[comm.rank() + 1]](Index i) { return i >= first && i < end; };
  if (std::ranges::any_of(indices, is_own)) direct_ = large_vector<Index>(indices.size(), -1);
  for (const Index i : indices) {
    if (i >= 0 && !is_own(i)) ++asked_counts_[owner_of(i, ranges)];
  }
  std::vector<Offset> next(comm.size());
  std::exclusive_scan(asked_counts_.begin(), asked_counts_.end(), next.begin(), Offset{0});
  asked_.resize(next.back() + asked_counts_.back());
  std::vector<Index> wanted(asked_.size());
  for (Index place = 0; place < count(indices); ++place) {
    const Index i = indices[place];
    if (is_own(i)) {
      direct_[place] = i - first;
    } else if (i >= 0) {
      const int owner = owner_of(i, ranges);
      asked_[next[owner]] = place;
      wanted[next[owner]++] = i - ranges[owner];
    }
  }
  served_counts_ = comm.exchange_counts(asked_counts_);
  served_ = comm.exchange<Index>(wanted, asked_counts_);
}

}  // namespace starinv
