// The options of all commands: the library's table, and the tool's own. CLI11 is slow to compile,
// so no other file includes it.
#include "cli/arguments.hpp"

#include <fmt/ranges.h>

#include <CLI/CLI.hpp>
#include <algorithm>

#include "base/number_text.hpp"
#include "cli/commands.hpp"
#include "cli/listings.hpp"
#include "starinv/error.hpp"
#include "starinv/option_table.hpp"

namespace starinv::cli {
namespace {

using std::string;
using Store = std::function<void(const string&)>;

constexpr const char* a_whole_number = "a whole number from 0 up";
constexpr const char* a_count = "a whole number from 1 up";

string listed(const std::vector<string>& words) { return fmt::to_string(fmt::join(words, "|")); }

/// Declares options under one heading of a command's help.
class Group {
 public:
  Group(CLI::App& command, string heading) : command_(command), heading_(std::move(heading)) {}

  CLI::Option* add(const string& name, const string& form, const string& help, const Store& store) {
    return command_.add_option_function<string>(name, store, help)
        ->type_name(form)
        ->group(heading_);
  }

  /// take(text) stores the value, or returns false; `expected` then completes "--name takes".
  CLI::Option* checked(const string& name, const string& form, const string& help,
                       const string& expected, const std::function<bool(const string&)>& take) {
    return add(name, form, help, [=](const string& text) {
      if (!take(text))
        throw Error(ErrorKind::input, name + " takes " + expected + ", not '" + text + "'");
    });
  }

  CLI::Option* path(const string& name, string& target, const string& help,
                    const string& form = "FILE") {
    return checked(name, form, help, "a name", [&target](const string& text) {
      target = text;
      return !text.empty();
    });
  }

  template <class Target, class Value>
  CLI::Option* parsed(const string& name, const string& form, Target& target, const string& help,
                      std::optional<Value> (*parse)(std::string_view), const string& expected) {
    return checked(name, form, help, expected, [&target, parse](const string& text) {
      const std::optional<Value> value = parse(text);
      if (value) target = *value;
      return value.has_value();
    });
  }

  /// store(text) gets one of the words. Any other text is a path, for `file`.
  void word_or_file(const string& name, const std::vector<string>& words, const string& help,
                    const Store& store, string& file, std::vector<FileForWord>& files) {
    const auto take = [=, &file, &files](const string& text) {
      if (std::find(words.begin(), words.end(), text) != words.end()) {
        store(text);
      } else {
        file = text;
        files.push_back({name, listed(words), text});
      }
      return !text.empty();
    };
    checked(name, listed(words) + "|FILE", help, listed(words), take);
  }

  void flag(const string& name, bool& target, const string& help) {
    command_
        .add_flag_callback(
            name, [&target] { target = true; }, help)
        ->group(heading_);
  }

 private:
  CLI::App& command_;
  string heading_;
};

/// What the help shows after an option's name.
string form_of(const OptionInfo& option) {
  switch (option.type) {
    case OptionType::word:
      break;
    case OptionType::count:
      return "N";
    case OptionType::real:
    case OptionType::limit:
      return "X";
    case OptionType::grid:
      return "PRxPC";
    case OptionType::plugin:
      return "NAME|PLUGIN.so";
  }
  return listed(option.words);
}

/// The tool adds two things to the table: files in place of a word, and `--scheduler help`.
void add_from_table(Group& group, const OptionInfo& option, Arguments& a) {
  const string name = "--" + option.name;
  const string help = option.help + " (default: " + option.default_value + ")";
  const Store store = [&a, name, kind = option.group](const string& text) {
    kind == OptionGroup::density_call ? a.density.set(name, text) : a.solver.set(name, text);
  };
  if (name == "--ordering") {
    group.word_or_file(name, option.words, help + "; FILE lists the 1-based rows in order", store,
                       a.ordering_file, a.files_for_words);
  } else if (name == "--priority") {
    group.word_or_file(name, option.words, help + "; FILE has a number a supernode, lowest first",
                       store, a.priority_file, a.files_for_words);
  } else if (name == "--factor-priority") {
    group.word_or_file(name, option.words, help + "; FILE has a number a supernode, lowest first",
                       store, a.factor_priority_file, a.files_for_words);
  } else if (name == "--mapping") {
    group.word_or_file(name, option.words, help + "; FILE has both for each supernode, from 0",
                       store, a.mapping_file, a.files_for_words);
  } else if (name == "--scheduler") {
    // Like --version, `help` prints a text and needs no matrix.
    const auto list_or_store = [store](const string& text) {
      if (text == "help") throw CLI::CallForVersion(scheduler_list(), 0);
      store(text);
    };
    group.add(name, form_of(option), help + "; help lists the names", list_or_store)
        ->trigger_on_parse();
  } else {
    group.add(name, form_of(option), help, store);
  }
}

void add_from_table(Group group, OptionGroup wanted, Arguments& a) {
  for (const OptionInfo& option : option_table()) {
    if (option.group == wanted) add_from_table(group, option, a);
  }
}

void add_matrix_options(CLI::App& command, Arguments& a) {
  Group group(command, "Matrix");
  group
      .path("matrix", a.matrix,
            "The matrix file; FILE:NAME is one of several in it; - is standard input")
      ->required();
  group.path("--overlap", a.overlap, "The overlap matrix S (default: the identity)");
  add_from_table(group, OptionGroup::matrix, a);
}

void add_selection_options(CLI::App& command, Arguments& a) {
  Group group(command, "Selection");
  group.parsed("--shift", "Z", a.shift, "Take A - zS in place of A", parse_shift,
               "a finite number like 0.5, -1e-3i or 0.5+0.01i");
  const auto select = [&a](const string& word) {
    if (word == "diagonal") a.entries = Entries::diagonal;
    if (word == "factor") a.entries = Entries::factor;
  };
  group.word_or_file("--entries", {"pattern", "diagonal", "factor"},
                     "Those of A (default), the diagonal, all computed, or those of a matrix file",
                     select, a.entries_file, a.files_for_words);
  group
      .parsed("--blocks", "N", a.blocks, "The whole N x N blocks on the diagonal", parse_count,
              a_count)
      ->excludes("--entries");
  group.path("--trace-with", a.trace_with, "Also Tr[inv(A) B^T] for this matrix B");
}

void add_question_options(CLI::App& command, Arguments& a) {
  Group group(command, "Selection");
  group.path("--constraints", a.constraints, "The covariance under C x = 0, for this matrix C")
      ->excludes("--multipliers");
  group.path("--sandwich", a.sandwich, "Entries of inv(A) B inv(A)^H, for this matrix B")
      ->excludes("--trace-with", "--timeline");
  group.path("--shifts", a.shifts, "One shift a line; -o gets an array with a column for each")
      ->excludes("--shift", "--trace-with", "--constraints", "--sandwich", "--timeline");
}

void add_density_options(CLI::App& command, Arguments& a) {
  Group group(command, "Density");
  const auto number = [&](const string& name, const string& form, auto& target,
                          const string& help) {
    return group.parsed(name, form, target, help, parse_real, "a finite number");
  };
  number("--temperature", "KT", a.density.temperature, "kT, in the units of H")->required();
  number("--electrons", "N", a.density.electrons, "Find mu so that Tr[DS] = N");
  number("--mu", "MU", a.density.mu, "The chemical potential, in place of --electrons");
  number("--mu-guess", "MU", a.mu_guess, "With --electrons: where to start, such as the last mu");
  add_from_table(group, OptionGroup::density_call, a);
  add_from_table(group, OptionGroup::density_solver, a);
  Group output(command, "Output");
  output.path("--energy-density", a.energy_density, "The energy-density matrix, written like -o");
  output.path("--free-energy-density", a.free_energy_density, "The free-energy density matrix");
}

void add_analysis_options(CLI::App& command, Arguments& a) {
  add_from_table({command, "Analysis"}, OptionGroup::analysis, a);
}

void add_execution_options(CLI::App& command, Arguments& a) {
  add_from_table({command, "Execution"}, OptionGroup::execution, a);
}

void add_output_option(CLI::App& command, Arguments& a) {
  Group(command, "Output")
      .path(
          "-o,--output", a.output,
          "Matrix Market, or by name *.mtx.gz, *.npz (SciPy), *.csc (PEXSI); - is standard output");
}

void add_reporting_options(CLI::App& command, Arguments& a) {
  Group group(command, "Output");
  group.path("--report", a.report, "The run's figures as JSON");
  group.flag("-q,--quiet", a.quiet, "Only warnings and errors");
  group.flag("-v,--verbose", a.verbose, "Also details, such as where the workers run");
}

void add_timeline_option(CLI::App& command, Arguments& a) {
  Group(command, "Output")
      .path("--timeline", a.timeline, "Every task, as Chrome trace events that Perfetto opens");
}

void add_drawing_options(CLI::App& command, Arguments& a) {
  Group group(command, "Output");
  group.path("--tree-json", a.tree_json, "The supernodes, in the order of a priority file");
  group.path("--tree-dot", a.tree_dot, "The elimination tree, for Graphviz");
  group.path("--graph-dot", a.graph_dot, "The tasks and messages of a small input, for Graphviz");
}

void add_cluster_options(CLI::App& command, Arguments& a) {
  Group group(command, "Simulated machine");
  const auto number = [&](const string& name, const string& form, double& target,
                          const string& help) {
    const string usual = target == 0 ? "" : fmt::format(" (default: {:g})", target);
    group.parsed(name, form, target, help + usual, parse_real, "a number like 2.5e-6");
  };
  Cluster& cluster = a.simulation.cluster;
  number("--latency", "SECONDS", cluster.latency, "Flight time of a message");
  number("--bandwidth", "BYTES/S", cluster.bandwidth, "Of each node's link");
  group.parsed("--ranks-per-node", "N", cluster.ranks_per_node,
               "Consecutive ranks that share a link (default: 1)", parse_count, a_count);
  number("--node-bandwidth", "BYTES/S", cluster.node_bandwidth, "Of each rank, within its node");
  number("--message-cost", "SECONDS", cluster.message_seconds,
         "That a message occupies its sender, beside its bytes");
  group.parsed("--eager-limit", "BYTES", cluster.eager_limit,
               "Larger messages need a handshake, as over TCP (default: 0, for none)",
               parse_whole_text<int>, a_whole_number);
  number("--submit-cost", "SECONDS", cluster.submit_seconds, "To submit a task or a message");
  number("--mpi-submit-cost", "SECONDS", cluster.mpi_submit_seconds, "The same in the mpi engine");
  number("--flop-rate", "FLOP/S", cluster.flop_rate,
         "Of a worker, for repeatable results (default: time the kernels here)");
  group.parsed("--gpus", "N", cluster.gpus, "Accelerators of each rank (default: 0)",
               parse_whole_text<int>, a_whole_number);
  number("--gpu-flop-rate", "FLOP/S", cluster.gpu_flop_rate, "Of an accelerator");
  number("--gpu-bandwidth", "BYTES/S", cluster.gpu_bandwidth, "Of its link to the host");
  number("--gpu-memory", "BYTES", cluster.gpu_memory, "Its memory");
  command.get_option("--grid")->description(
      "The simulated process grid, of each pole group (default: 1x1)");
  command.get_option("--threads")->description("Simulated CPU workers a rank (default: 1)");
}

void add_simulation_options(CLI::App& command, Arguments& a) {
  Group group(command, "Simulated job");
  SimulationOptions& simulation = a.simulation;
  group.checked("--phases", "invert|all", "all adds the factorization (default: invert)",
                "invert|all", [&simulation](const string& word) {
                  simulation.phases = word == "all" ? Phases::all : Phases::invert;
                  return word == "all" || word == "invert";
                });
  group.parsed("--poles", "N", simulation.poles,
               "Take the matrix for H, and simulate a round of this many poles", parse_count,
               a_count);
  add_from_table(group, OptionGroup::density_solver, a);
  group.parsed("--unknowns", "N", simulation.unknowns,
               "Take each position for a dense block of this order", parse_count, a_count);
}

using AddOptions = void (*)(CLI::App&, Arguments&);

void add_command(CLI::App& app, Arguments& a, const string& name, void (*run)(Run&),
                 const string& help, std::initializer_list<AddOptions> options) {
  CLI::App& command = *app.add_subcommand(name, help)->group("Commands");
  command.callback([&a, run] { a.command = run; });
  for (const AddOptions add : options) add(command, a);
  add_reporting_options(command, a);
}

void add_commands(CLI::App& app, Arguments& a) {
  add_command(
      app, a, "invert", invert, "Selected entries of inv(A), or of inv(A - zS)",
      {add_matrix_options, add_selection_options, add_analysis_options, add_execution_options,
       add_output_option, add_timeline_option, add_question_options});
  add_command(app, a, "density", density, "Density matrix of H by pole expansion",
              {add_matrix_options, add_density_options, add_analysis_options, add_execution_options,
               add_output_option, add_timeline_option});
  add_command(app, a, "analyze", analyze, "Fill, flops, tasks and predicted memory; no numerics",
              {add_matrix_options, add_selection_options, add_analysis_options,
               add_execution_options, add_drawing_options});
  add_command(
      app, a, "simulate", simulate, "Predicted run on a process grid that is not at hand",
      {add_matrix_options, add_selection_options, add_analysis_options, add_execution_options,
       add_simulation_options, add_cluster_options, add_timeline_option});
}

[[noreturn]] void fail_usage(const CLI::App& app, const string& cause) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  const string command = chosen.empty() ? "" : chosen[0]->get_name() + " ";
  throw Error(ErrorKind::input, cause + " (see starinv " + command + "--help)");
}

}  // namespace

Arguments parse_arguments(int argc, const char* const* argv) {
  Arguments arguments;
  CLI::App app("Selected entries of the inverse of a sparse matrix.", "starinv");
  app.set_version_flag("--version", "starinv " STARINV_VERSION);
  app.add_flag_callback(
      "--options", [] { throw CLI::CallForVersion(option_list(), 0); },
      "List the options that say how to compute, for scripts");
  app.require_subcommand(0, 1);
  arguments.solver = with_environment(arguments.solver);
  arguments.density = with_environment(arguments.density);
  add_commands(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForVersion& version) {
    return {.help = string(version.what()) + "\n"};
  } catch (const CLI::Success&) {
    return {.help = app.help()};
  } catch (const CLI::ParseError& error) {
    fail_usage(app, error.what());
  }
  if (arguments.command == nullptr)
    fail_usage(app, "a command is needed, as in: starinv invert A.mtx");
  const std::vector<string> inputs = arguments.inputs();
  if (std::count(inputs.begin(), inputs.end(), "-") > 1)
    fail_usage(app, "only one file can come from standard input");
  return arguments;
}

}  // namespace starinv::cli
