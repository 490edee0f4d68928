#include "options/validate.hpp"

#include "base/fail.hpp"
#include "options/table.hpp"

namespace starinv {
namespace {

/// Ranks that differed would submit different graphs, and hang.
void require_same_options(const Options& options, const Comm& comm) {
  std::string of_root;  // One broadcast carries all values, each ended by a null.
  for (const auto& option : solver_options()) of_root += option.get(options) + '\0';
  comm.broadcast(of_root);
  std::size_t at = 0;
  for (const auto& option : solver_options()) {
    const std::string_view first = of_root.c_str() + at;
    at += first.size() + 1;
    if (const std::string own = option.get(options); own != first) {
      fail(ErrorKind::input,
           "the ranks pass different options: {} is {} on rank 0, but {} on rank {}",
           option.info.name, first, own, comm.rank());
    }
  }
}

/// A field that was assigned directly must hold what Options::set() would have accepted. A grid is
/// checked where the number of ranks that it must fit is known.
void require_valid_values(const Options& options) {
  Options trial;
  for (const auto& option : solver_options()) {
    if (option.info.type != OptionType::grid) trial.set(option.info.name, option.get(options));
  }
}

}  // namespace

void validate_options(const Options& options, const Comm& comm) {
  require_same_options(options, comm);
  require_valid_values(options);
}

}  // namespace starinv
