#include "density/pole_groups.hpp"

#include "base/fail.hpp"

namespace starinv {

PoleGroups::PoleGroups(const Comm& world, int groups)
    : world_(world), own_(world), groups_(groups) {
  if (world.min(groups) != world.max(groups))
    fail(ErrorKind::input, "the ranks ask for different numbers of pole groups");
  if (groups < 1 || world.size() % groups != 0) {
    fail(ErrorKind::input, "the number of pole groups, {}, must divide the number of ranks, {}",
         groups, world.size());
  }
  if (groups == 1) return;
  MPI_Comm split = MPI_COMM_NULL;
  if (MPI_Comm_split(world.handle(), world.rank() / (world.size() / groups), 0, &split) !=
      MPI_SUCCESS) {
    fail(ErrorKind::system, "MPI could not split the ranks into pole groups");
  }
  own_ = Comm(split);
  MPI_Comm_free(&split);
}

ColumnRanges PoleGroups::ranges_in(int group, Index n) const {
  ColumnRanges ranges = even_ranges(n, own_.size());
  ranges.insert(ranges.begin(), static_cast<std::size_t>(group) * own_.size(), 0);
  ranges.resize(world_.size() + 1, n);
  return ranges;
}

}  // namespace starinv
