#include "density/pole_groups.hpp"

#include "base/fail.hpp"

namespace starinv {

PoleGroups::PoleGroups(const Comm& world, const Comm& team, int groups)
    : world_(world), team_(team), own_(team), groups_(groups) {
  if (team.min(groups) != team.max(groups))
    fail(ErrorKind::input, "the ranks ask for different numbers of pole groups");
  if (groups < 1 || team.size() % groups != 0) {
    fail(ErrorKind::input, "the number of pole groups, {}, must divide the number of ranks, {}",
         groups, team.size());
  }
  if (groups > 1) own_ = team.split(team.rank() / (team.size() / groups));
}

ColumnRanges PoleGroups::ranges_in(int group, Index n) const {
  ColumnRanges ranges = even_ranges(n, own_.size());
  ranges.insert(ranges.begin(), static_cast<std::size_t>(group) * own_.size(), 0);
  ranges.resize(team_.size() + 1, n);
  return ranges;
}

}  // namespace starinv
