#include "solver/analyze.hpp"

#include <atomic>

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "base/process_turn.hpp"
#include "factor/bases.hpp"
#include "kernels/product/versions.hpp"
#include "options/validate.hpp"
#include "runtime/node/placement.hpp"
#include "runtime/starpu/lifetime.hpp"
#include "schedulers/policies.hpp"
#include "sparse/distributed.hpp"

namespace starinv {
namespace {

/// What the node gives a rank.
struct Allotment {
  Placement placement;
  std::size_t device_bytes = 0;  ///< Of the smallest device of all ranks; 0 if there is none.
  bool has_spare_core = false;
  bool has_chosen_policy = false;
  std::string unmet;  ///< Why the threads that were asked for will not run.
};

std::string unmet_request(int threads, const Resources& resources) {
  if (threads > 0 && resources.foreign_workers > 0 && threads != resources.foreign_workers) {
    return fmt::format("{} threads were asked for, but the caller has started StarPU with {}",
                       threads, resources.foreign_workers);
  }
  if (threads <= starpu_worker_cap()) return {};
  return fmt::format("{} threads were asked for, but this build of StarPU allows {} a process",
                     threads, starpu_worker_cap());
}

/// Replaces the zeros that ask for a default grid and threads.
Allotment settle(Options& options, const Comm& comm) {
  validate_options(options, comm);
  const Held turn = take_set_up_turn();
  const LocalRanks ranks = find_local_ranks(comm);
  const Resources resources = check_runtime_options(options, ranks);
  chosen_kernel();  // Refuses a STARINV_KERNEL that cannot run, before any work is done.
  options.grid = choose_grid(options.grid, comm.size());

  const WorkerDemand demand{.requested = options.threads,
                            .usual_most = most_default_threads(count(ranks.bindings)),
                            .devices = resources.devices,
                            .cap = starpu_worker_cap()};
  Allotment allotment{.placement = place(comm.rank(), ranks, demand),
                      .unmet = unmet_request(options.threads, resources)};
  const Placement& placement = allotment.placement;
  allotment.has_spare_core =
      !placement.oversubscribed && placement.workers + resources.devices < placement.cores;
  allotment.has_chosen_policy = !options.scheduler.empty() || !policy_in_environment().empty();
  options.threads = comm.max(placement.workers);
  if (options.devices != Devices::cpu) {
    const double least =
        comm.min(resources.devices > 0 ? static_cast<double>(resources.device_bytes) : HUGE_VAL);
    allotment.device_bytes = least < HUGE_VAL ? static_cast<std::size_t>(least) : 0;
  }
  return allotment;
}

/// Also settles the block size.
StructureOptions aim_at(const Scenario& scenario, std::size_t device_bytes, Options& options) {
  const Scenario aim = settled(scenario, options);
  const int ranks = aim.grid.rows * aim.grid.columns;
  const int threads = std::min(aim.threads, starpu_worker_cap());
  if (options.block_size == 0)
    options.block_size = default_block_size(ranks, threads, device_bytes);
  StructureOptions wanted = structure_options(options);
  wanted.threads = threads;
  wanted.workers = ranks * threads;
  return wanted;
}

/// Rank 0 orders the matrix and finds its supernodes, on the cores of the node's waiting ranks too.
AnalyzedStructure structure_by_team(std::span<const PatternView> patterns, StructureOptions wanted,
                                    const Placement& placement, const Comm& comm) {
  const bool leads = comm.root() && wanted.ordering != Ordering::ptscotch;
  const Confinement widened(leads && comm.size() > 1 ? placement.team_share : Processors());
  if (leads) wanted.team = placement.team;
  return analyze_structure(patterns, wanted, comm);
}

void report_placement(const AnalysisState& state, const Placement& placement) {
  const std::string own = fmt::format("{}\n", placement.description);
  const std::vector<char> lines = state.comm().gather<char>(own);
  for (auto begin = lines.begin(); begin != lines.end();) {
    const auto end = std::find(begin, lines.end(), '\n');
    state.say(Severity::detail, std::string(begin, end));
    begin = end + 1;
  }
  static std::atomic<bool> advised = false;
  if (placement.advice.empty() || !state.options().on_message || advised.exchange(true)) return;
  state.say(Severity::note, placement.advice);
}

// A GPU needs wide blocks to hide its launches, and wider ones than these gain it little. Its
// memory should have room for a few block columns.
Index block_size_for_devices(std::size_t bytes) {
  constexpr std::size_t least_blocks = 256;
  Index width = 1024;
  while (width > 128 && least_blocks * sizeof(Complex) * width * width > bytes) width -= 128;
  return width;
}

/// What the caller gives is for the analysis's own tree, and is checked at once.
bool may_order_later(const PatternView& pattern, const Options& options, const Comm& comm) {
  return comm.size() == 1 && options.ordering != Ordering::given &&
         options.mapping != Mapping::custom && options.priority != Priority::custom &&
         options.factor_priority != Priority::custom && is_lopsided(pattern) &&
         triangles_of(pattern, comm) == Triangles::both;
}

/// Gives the state its own basis. Copying its patterns has taken the time on the `clock`.
void adopt(AnalysisState& state, AnalyzedStructure analyzed, PhaseClock clock,
           const Stopwatch& watch) {
  const Comm& comm = state.comm();
  const PhaseTimes copying = clock.lap(state.threads());
  const auto plan = state.planner.plan(std::move(analyzed.structure), comm);
  analyzed.phases.layout = clock.lap(state.threads());
  allow_interrupt();
  // The first factorization most likely has this very pattern.
  if (KnownPattern& first = *state.patterns.analysed()[0]; first.sorted_lower())
    first.map(plan, Addressing::reflected);
  PhaseTimes& maps = analyzed.phases.maps = clock.lap(state.threads());
  maps.seconds += copying.seconds;
  maps.cpu_seconds += copying.cpu_seconds;
  maps.serial_seconds += copying.serial_seconds;
  state.has_dense_rows = analyzed.has_dense_rows;
  state.statistics = comm.from_root([&] { return summarize(plan->whole().layout, analyzed); });
  if (comm.size() > 1)
    state.tree = comm.from_root([&] { return pack_tree(describe_tree(plan->whole().layout)); });
  if (comm.root()) state.tree = PackedTree();
  state.statistics.seconds = comm.max(watch.seconds());
  state.basis =
      std::make_shared<Basis>(Basis{complete_coverage(state, {}), plan, state.statistics, true});
}

}  // namespace

std::shared_ptr<AnalysisState> analyze_valid(std::span<const PatternView> patterns, Options options,
                                             const Comm& comm, const Scenario& aim,
                                             Entries entries) {
  const Stopwatch watch;
  empty_shelf();
  const Allotment allotment = settle(options, comm);
  const Placement& placement = allotment.placement;
  if (comm.root()) show_progress(options.on_progress, "analysing", 0);
  const Interruptible interruptible = repeating_progress(options, comm, "analysing");
  StructureOptions wanted = aim_at(aim, allotment.device_bytes, options);
  wanted.decays = entries == Entries::decaying;
  std::optional<AnalyzedStructure> analyzed;
  if (!may_order_later(patterns[0], options, comm))
    analyzed = structure_by_team(patterns, wanted, placement, comm);
  options.permutation = {};
  allow_interrupt();

  Machine machine{.comm = comm};
  machine.settings = {.workers = placement.workers,
                      .processors = placement.processors,
                      .scheduler = options.scheduler,
                      .devices = options.devices,
                      .timeline = options.timeline,
                      .has_spare_core = allotment.has_spare_core,
                      .has_chosen_policy = allotment.has_chosen_policy};
  const PhaseClock since_ordering;
  auto state = std::make_shared<AnalysisState>(
      AnalysisState{std::move(machine),
                    Planner(options),
                    KnownPatterns(patterns, comm, options.threads),
                    {.n = patterns[0].n, .nnz = entries_of(patterns[0])}});
  state->patterns.plan_of_all = [own = state.get()] { return own->plan(); };
  if (analyzed) {
    adopt(*state, std::move(*analyzed), since_ordering, watch);
  } else {
    state->order_later = [wanted](AnalysisState& own) {
      const Stopwatch later;
      std::vector<PatternView> all;
      for (const auto& known : own.patterns.analysed()) all.push_back(known->pattern());
      AnalyzedStructure found = analyze_structure(all, wanted, own.comm());
      adopt(own, std::move(found), {}, later);
    };
  }

  report_placement(*state, placement);
  if (!allotment.unmet.empty()) state->say(Severity::warning, allotment.unmet);
  return state;
}

Scenario settled(Scenario scenario, const Options& options) {
  Grid& grid = scenario.grid;
  if (grid.rows == 0 && grid.columns == 0) grid = options.grid;
  if (grid.rows < 1 || grid.columns < 1 || Offset{grid.rows} * grid.columns > (1 << 20) ||
      scenario.threads < 0) {
    fail(ErrorKind::input, "cannot predict a run on {}x{} ranks of {} threads", grid.rows,
         grid.columns, scenario.threads);
  }
  if (scenario.threads == 0) scenario.threads = options.threads;
  return scenario;
}

void validate_patterns(std::span<const PatternView> patterns, const Comm& comm) {
  const Index lists = count(patterns);
  if (lists == 0) fail(ErrorKind::input, "the analysis needs a pattern");
  if (comm.min(lists) != comm.max(lists))
    fail(ErrorKind::input, "the ranks give different numbers of patterns");
  const Index n = patterns[0].n;
  if (comm.min(n) != comm.max(n))
    fail(ErrorKind::input, "the ranks disagree on the order of the matrix");
  if (n < 1) fail(ErrorKind::input, "the matrix is empty");
  for (const PatternView& pattern : patterns) {
    validate(pattern, "the pattern");
    if (pattern.n != n)
      fail(ErrorKind::input, "the patterns differ in order: {} and {}", n, pattern.n);
  }
}

// Larger blocks waste less on packing and gathering, and smaller ones feed and balance more
// workers. On many the critical path sets the time, and it grows with the square of the size.
// Below 128 columns the messages' overhead outweighs that.
Index default_block_size(int ranks, int threads, std::size_t device_bytes) {
  if (device_bytes > 0) return block_size_for_devices(device_bytes);
  const Offset many_workers = threads > 1 ? 64 : 128;
  constexpr Offset very_many_workers = 512;
  const Offset workers = Offset{ranks} * threads;
  if (workers >= very_many_workers) return 128;
  if (workers >= many_workers && ranks > 1) return 192;
  return workers <= 4 ? 384 : 256;
}

}  // namespace starinv
