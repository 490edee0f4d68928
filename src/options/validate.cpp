#include "options/validate.hpp"

#include <array>

#include "base/fail.hpp"

namespace starinv {
namespace {

/// Ranks that differed in these would submit different graphs, and hang.
void require_same_options(const Options& options, const Comm& comm) {
  const std::array<int, 11> mine{options.grid.rows,
                                 options.grid.columns,
                                 options.block_size,
                                 options.subtrees,
                                 static_cast<int>(options.ordering),
                                 static_cast<int>(options.factorizer),
                                 static_cast<int>(options.engine),
                                 static_cast<int>(options.priority),
                                 static_cast<int>(options.tree),
                                 static_cast<int>(options.devices),
                                 options.threads};
  auto first = mine;
  comm.broadcast_value(first);
  if (first != mine) fail(ErrorKind::input, "the ranks pass different options");
}

}  // namespace

void validate_options(const Options& options, const Comm& comm) {
  require_same_options(options, comm);
  if (options.threads < 0) fail(ErrorKind::input, "the number of threads cannot be negative");
  if (options.block_size < 0) fail(ErrorKind::input, "the block size cannot be negative");
}

}  // namespace starinv
