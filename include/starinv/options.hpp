/// @file
/// How to compute: the options that an analysis or a density solver takes.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "starinv/matrix.hpp"

namespace starinv {

/// `automatic` aims at the least total time; `given` takes Options::permutation.
enum class Ordering { automatic, scotch, ptscotch, metis, amd, natural, given, levels };

/// `automatic` is `ldlt` for a symmetric or Hermitian matrix, else `lu`.
enum class Factorizer { automatic, ldlt, superlu, lu };

/// What runs the inversion: StarPU tasks, or hand-coded asynchronous MPI.
enum class Engine { starpu, mpi };

/// The priority list. `custom` calls Options::priority_function. A list need not have an
/// enumerator, nor a tree: Options::set() knows them all by name.
enum class Priority { level, serial, critical_path, balanced, custom };

/// The shape of broadcasts and reductions.
enum class Tree { flat, binary, shifted };

/// `cuda` adds a worker for each NVIDIA GPU, and `opencl` one for each OpenCL device, CPU devices
/// included. `automatic` adds only real accelerators, and prefers CUDA.
enum class Devices { cpu, opencl, automatic, cuda };

/// How supernodes get their places on the grid. `custom` calls Options::mapping_function.
enum class Mapping { automatic, cyclic, skewed, balanced, custom };

/// Where the tasks of merged subtrees rank among the others. `listed` goes by the priority list,
/// and `automatic` is `first` in the factorization and `last` in the inversion.
enum class SubtreePriority { automatic, first, listed, last };

/// `ordered` gives the same bits in every run; `commuting` adds the terms of a block as they come.
enum class Sums { ordered, commuting };

enum class Severity { detail, note, warning };

/// A process grid. Zeros ask for the squarest one.
struct Grid {
  int rows = 0;
  int columns = 0;
};

/// A supernode's row and column of the grid, from 0. Block (I,J) lives in the row of I and the
/// column of J, on the rank row * Grid::columns + column.
struct GridPlace {
  int row = 0;
  int column = 0;
};

/// A supernode of the elimination tree. Children come before their parents.
struct Supernode {
  Index parent = -1;   ///< -1 for a root.
  Index width = 0;     ///< Columns.
  Index height = 0;    ///< Rows below the diagonal block.
  double flops = 0;    ///< Of its inversion, in real arithmetic.
  int rank = 0;        ///< Owner of the diagonal block.
  Index subtree = -1;  ///< The merged subtree that holds it; -1 if it is block-cyclic.
};

/// Gives each supernode its priority number: the lower, the sooner. Called on rank 0.
using PriorityFunction = std::function<std::vector<double>(std::span<const Supernode>)>;

/// Gives each supernode its place. A merged subtree goes to the place of its last supernode. The
/// tree comes with the ranks of Mapping::cyclic. Called on rank 0.
using MappingFunction = std::function<std::vector<GridPlace>(std::span<const Supernode>, Grid)>;

/// Takes what the library has to say; without one it stays silent. Called on rank 0.
using MessageHandler = std::function<void(Severity, std::string_view)>;

/// Takes the name of a long phase and the fraction done. Called on rank 0, in the calling thread.
using ProgressHandler = std::function<void(std::string_view, double)>;

/// Every rank passes the same options.
struct Options {
  MPI_Comm communicator = MPI_COMM_NULL;  ///< MPI_COMM_NULL: this process alone, without MPI.
  Grid grid;
  int threads = 0;  ///< CPU workers of each rank; 0 is the rank's share of the cores.

  Ordering ordering = Ordering::automatic;
  std::vector<Index> permutation;  ///< For Ordering::given: rows in elimination order, on rank 0.
  Index block_size = 0;            ///< Most columns of a supernode; 0 chooses.
  bool subtrees = true;            ///< False: no `merge`, no `tiles`, a cyclic `mapping`.

  Factorizer factorizer = Factorizer::automatic;
  Engine engine = Engine::starpu;
  Priority priority = Priority::level;
  PriorityFunction priority_function;
  Tree tree = Tree::flat;
  std::string scheduler;  ///< A StarPU policy's name or a plug-in's path; empty for our own.

  Devices devices = Devices::cpu;
  bool timeline = false;  ///< Records every task in RunStatistics::events.

  MessageHandler on_message;
  ProgressHandler on_progress;

  /// Overrides the mark of every matrix that is factorized, and of a density's H and S. `general`
  /// takes a matrix that is marked otherwise with both its triangles.
  std::optional<Symmetry> symmetry;
  int pole_groups = 1;  ///< Equal groups of ranks, which share out a density matrix's poles.
  /// The factorizations that an analysis will serve, for Ordering::automatic to weigh. For a
  /// density matrix it counts the calls, each of which knows its own.
  int uses = 1;
  double check_limit = 1e-4;  ///< The relative error above which a call fails; infinity never does.
  bool estimate = true;       ///< Of the condition and the error, which takes a few solves.
  /// A matrix that is not positive definite, under its constraints, is a numerical error.
  bool definite = false;

  std::optional<bool> merge;  ///< Small branches become subtrees. Unset follows `subtrees`.
  std::optional<bool> tiles;  ///< Low blocks are stacked into tiles. Unset follows `subtrees`.
  Mapping mapping = Mapping::automatic;
  MappingFunction mapping_function;
  /// The factorization runs up the tree, so it takes a built-in list backwards. For `custom` it
  /// takes the numbers of `factor_priority_function` as they are: the lower, the sooner.
  Priority factor_priority = Priority::level;
  PriorityFunction factor_priority_function;
  SubtreePriority subtree_priority = SubtreePriority::automatic;
  Sums sums = Sums::ordered;
  /// So many last rows of each matrix are constraints, as bordered() appends them. The determinant,
  /// the inertia, the trace and samples are then those of A on the null space of the constraints.
  Index multipliers = 0;
  /// For k-points or spins that each have their own DensitySolver and communicator: the ranks of
  /// all of them. Their constructors and solves are then collective over it, and share μ, the
  /// electrons and the energies.
  MPI_Comm mu_communicator = MPI_COMM_NULL;
  bool has_environment = false;  ///< with_environment() leaves these options alone.

  /// Sets an option of option_table() as the tool does: `set("block-size", "128")`. The name may
  /// also be spelt `--block-size` or `block_size`. A failure changes nothing. Local.
  STARINV_API void set(std::string_view name, std::string_view value);
};

/// Fields that have their initial values take those of the variable STARINV_OPTIONS. Every call
/// does this. Do it yourself first if a value must win although it is the initial one. Local.
STARINV_API Options with_environment(Options options);

}  // namespace starinv
