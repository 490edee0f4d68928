#include "runtime/devices/choice.hpp"

#include <algorithm>

#include "base/fail.hpp"

namespace starinv {
namespace {

ChosenDevices choose_of_a_kind(const Backend& backend, bool insisted, int local_rank,
                               int local_ranks) {
  const std::vector<DeviceInfo> found = backend.list();
  std::vector<unsigned> usable;
  for (unsigned i = 0; i < found.size(); ++i) {
    if (found[i].double_precision && (insisted || !found[i].cpu)) usable.push_back(i);
  }
  if (!insisted && (usable.empty() || !backend.obstacle().empty())) return {};
  const Backend::Facts& facts = backend.facts;
  if (const std::string obstacle = backend.obstacle(); !obstacle.empty())
    fail(ErrorKind::input, "{}", obstacle);
  if (found.empty())
    fail(ErrorKind::input, "no {} device was found; {}", facts.title, facts.remedy);
  if (usable.empty())
    fail(ErrorKind::input, "the {} device '{}' lacks double precision", facts.title, found[0].name);

  ChosenDevices chosen{.backend = &backend, .insisted = insisted};
  for (int i = local_rank % count(usable); i < count(usable); i += local_ranks) {
    const int sharers = std::max(0, local_ranks - 1 - i) / count(usable) + 1;
    // A fifth is left for the driver, the BLAS, our temporaries and gaps between the blocks.
    chosen.shares.push_back({usable[i], found[usable[i]].bytes / 5 * 4 / sharers});
  }
  return chosen;
}

}  // namespace

ChosenDevices choose_devices(Devices wanted, std::span<const Backend* const> backends,
                             int local_rank, int local_ranks) {
  for (const Backend* backend : backends) {
    const bool insisted = wanted == backend->facts.kind;
    if (!insisted && wanted != Devices::automatic) continue;
    ChosenDevices chosen = choose_of_a_kind(*backend, insisted, local_rank, local_ranks);
    if (chosen.backend != nullptr) return chosen;
  }
  return {};
}

}  // namespace starinv
