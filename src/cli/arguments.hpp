// The command line as plain data.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "starinv/density.hpp"
#include "starinv/simulate.hpp"

namespace starinv::cli {

struct Run;

enum class Entries { pattern, diagonal, factor };

/// A path that was given to an option that also takes words.
struct FileForWord {
  std::string option;
  std::string words;
  std::string path;
};

/// An empty path stands for an option that was not given.
struct Arguments {
  void (*command)(Run&) = nullptr;  ///< Null if only `help` is asked for.
  std::string help;                 ///< The text for --help or --version.

  std::string matrix;
  std::string overlap;
  std::string trace_with;
  std::optional<Complex> shift;
  Entries entries = Entries::pattern;  ///< Unless there is an `entries_file`.
  std::string entries_file;
  int blocks = 0;  ///< Their order, if they are selected.
  std::string shifts;
  std::string constraints;
  std::string sandwich;

  Options solver;  ///< Without what needs a file, the job or the console: see solver_options().
  std::string ordering_file;
  std::string priority_file;
  std::string factor_priority_file;
  std::string mapping_file;
  std::vector<FileForWord> files_for_words;

  DensityOptions density;
  std::optional<double> mu_guess;

  SimulationOptions simulation;  ///< Without what the matrix decides.

  std::string output;
  std::string energy_density;
  std::string free_energy_density;
  std::string report;
  std::string timeline;
  std::string tree_json;
  std::string tree_dot;
  std::string graph_dot;
  bool quiet = false;
  bool verbose = false;

  /// The files that the run reads; no output may replace one.
  std::vector<std::string> inputs() const {
    std::vector<std::string> paths{
        matrix,           overlap,       trace_with,           entries_file,
        ordering_file,    priority_file, factor_priority_file, mapping_file,
        solver.scheduler, shifts,        constraints,          sandwich};
    std::erase(paths, "");
    return paths;
  }
};

/// Throws an input error for bad usage.
Arguments parse_arguments(int argc, const char* const* argv);

}  // namespace starinv::cli
