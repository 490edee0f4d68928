// What stands behind a PPEXSIPlan.
#pragma once

#include <map>
#include <variant>

#include "base/comm.hpp"
#include "starinv/density.hpp"

namespace starinv::pexsi {

/// A rank's columns as PEXSI takes them, counted from 1.
struct HostColumns {
  int order;
  int entries;
  int columns;
  const int* starts;
  const int* rows;
};

/// The matrices of a density, on the loaded positions.
enum class Result { density, energy_density, free_energy_density };

struct Totals {
  double mu = 0;
  double electrons = 0;
  double electrons_slope = 0;
  double band_energy = 0;
  double free_energy = 0;
  double grand_potential = 0;  ///< Tr[F S]
  int rounds = 0;
  int inertia_counts = 0;
};

/// The ranks form pole groups of one grid each. The first group's columns count; every other rank
/// gets those of its counterpart there, and their results. Methods are collective over all().
class HostPlan {
 public:
  HostPlan(const Comm& all, Grid grid);
  HostPlan(const HostPlan&) = delete;
  HostPlan& operator=(const HostPlan&) = delete;
  /// Leaves its analyses to the next plan on the same ranks. Local.
  ~HostPlan();

  const Comm& all() const { return all_; }
  const Comm& group() const { return group_; }
  bool in_first_group() const { return all_.rank() < group_.size(); }

  /// Like PEXSI it keeps the host's arrays of values, and each later call sees them as they are
  /// then.
  template <class T>
  void load(const HostColumns& given, const T* hamiltonian, bool identity, const T* overlap);
  void require_loaded() const;  ///< Local.

  std::vector<Index> count_below(std::span<const double> shifts);

  /// The groups may ask for different values of μ. All ranks then work on the poles of all.
  void solve(const DensityOptions& options, bool verbose);
  std::optional<double> last_mu();

  /// Replaces the results of the groups by their sum with these weights, one for each rank.
  void combine(double weight);
  /// Makes the free energy Tr[F S] + μN for another μ and N. Local.
  void restate(double mu, double electrons);

  /// Of the last solve. Local.
  const Totals& totals() const;
  template <class T>
  void retrieve(Result which, T* values) const;

  /// Entries of inv(A), or of its transpose, for an A on the loaded positions. Collective over the
  /// first group alone.
  template <class T>
  void invert(const T* a, Symmetry symmetry, T* inverse);

  /// PEXSI gives the transpose of a general inverse, unless it was asked to factor Aᵀ. It then
  /// gives the transposes of complex densities.
  bool factors_transpose = false;

 private:
  template <class T>
  struct Values {
    std::array<const T*, 2> of_host;  ///< H and S, in the first group.
    std::vector<T> hamiltonian;
    std::optional<std::vector<T>> overlap;
    std::array<std::vector<T>, 3> results;
  };
  struct Solvers {
    std::optional<DensitySolver> density;
    std::optional<double> mu;
    std::optional<Analysis> analysis;
    Pattern analysed;
  };
  /// By ranks and grid.
  using Shelf = std::map<std::tuple<MPI_Comm, int, int>, Solvers>;

  static Shelf& left_behind();
  Solvers& solvers_of(const Comm& ranks);
  Options options_for(const Comm& ranks) const;
  DensitySolver& density_solver();
  /// The distinct values that the groups ask for, in ascending order.
  std::vector<double> all_mus(double own) const;
  void read_values();
  /// The first group holds the columns.
  PatternView positions() const;
  template <class T>
  KPoint<T> k_point(const Values<T>& values) const;
  template <class T>
  void solve_for(Values<T>& values, const DensityOptions& options, bool verbose);

  Comm all_;
  Grid grid_;
  Comm group_;
  Pattern pattern_;
  std::variant<Values<double>, Values<Complex>> values_;
  std::optional<Totals> totals_;
  Shelf solvers_;
};

}  // namespace starinv::pexsi
