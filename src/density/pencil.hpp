// H and S of one k-point, as a pole group holds them.
#pragma once

#include "base/extended.hpp"
#include "base/parallel.hpp"
#include "base/recycled.hpp"
#include "density/pole_groups.hpp"
#include "density/staircase.hpp"
#include "starinv/density.hpp"
#include "state/analysis.hpp"

namespace starinv {

/// Two tidy matrices on the same positions.
template <class T>
struct Pair {
  Pattern pattern;
  std::vector<T> hamiltonian;
  std::vector<T> overlap;

  /// Writes these entries of H - zS from `to` on, and returns their end.
  template <class Shift, class Value>
  Value* write_minus(Shift z, Offset begin, Offset end, Value* to) const {
    for (Offset e = begin; e < end; ++e) *to++ = hamiltonian[e] - z * overlap[e];
    return to;
  }

  /// What rounding took from an entry of that, for z = mu + offset.
  Complex remainder(double mu, Complex offset, Offset e, Complex rounded) const {
    Extended<Complex> rest{hamiltonian[e]};
    rest.add_product(-mu, overlap[e]);
    rest.add_product(-offset, overlap[e]);
    rest.add(-rounded);
    return rest.rounded();
  }

  /// The values of H - zS.
  template <class Shift>
  auto minus(Shift z, int threads) const {
    RecycledArray<decltype(z * T{})> values(hamiltonian.size());
    parallel_for(threads, std::ssize(hamiltonian), 1 << 17, [&](Offset begin, Offset end) {
      write_minus(z, begin, end, values.data() + begin);
    });
    return values;
  }
};

template <class T>
struct Pencil {
  Pair<T> lower;  ///< It has the whole diagonal.
  double weight = 1;
  bool real = true;      ///< No imaginary parts, so H - zS is symmetric.
  bool identity = true;  ///< No S was given.
  /// Of S with a unit diagonal. It carries errors of the occupations into D.
  double overlap_condition = 1;
  ColumnRanges home;  ///< The caller's ranges of H.
  std::shared_ptr<AnalysisState> analysis;

  Index n() const { return lower.pattern.n; }
  /// Of H - zS for a complex z.
  Symmetry shifted_symmetry() const { return real ? Symmetry::symmetric : Symmetry::general; }

  /// A Hermitian matrix with these values below the diagonal.
  MatrixView<T> view(std::span<const T> values) const {
    return {lower.pattern, values, is_complex<T> ? Symmetry::hermitian : Symmetry::symmetric};
  }
};

/// H - zS for complex z, as it is factorized: the lower triangle of a real pencil, and else both.
template <class T>
class ShiftedPencil {
 public:
  /// Keeps a reference. Collective over the group.
  explicit ShiftedPencil(const Pencil<T>& pencil);

  PatternView pattern() const { return pencil_.real ? pencil_.lower.pattern : whole_; }
  RecycledArray<Complex> values(Complex z) const;
  /// What those for z = mu + offset lack.
  RecycledArray<Complex> remainders(double mu, Complex offset) const;

 private:
  const Pencil<T>& pencil_;
  Pair<T> upper_;  ///< Without the diagonal.
  Pattern whole_;
};

/// Checks all but the definiteness of S, and leaves the analysis unset. Collective over the team.
template <class T>
Pencil<T> make_pencil(const KPoint<T>& k_point, const PoleGroups& groups,
                      const MessageHandler& on_message = {});

/// What the steps of one calculation share.
template <class T>
struct Context {
  const PoleGroups& groups;
  const DensityOptions& options;
  const ProgressHandler& on_progress;
  const MessageHandler& on_message;
  std::vector<Pencil<T>> pencils;
  Count all{};  ///< Of the whole world.

  double check_limit() const { return pencils[0].analysis->options().check_limit; }

  /// Sets `all`. Collective over the world.
  void count_all() {
    std::array<double, 2> sums{};
    for (const Pencil<T>& pencil : pencils) {
      if (!groups.team().root()) break;
      sums[0] += options.spin_degeneracy * pencil.weight * pencil.n();
      sums[1] += pencil.n();
    }
    groups.world().reduce(Comm::Op::sum, std::span<double>(sums));
    all = {sums[0], sums[1]};
  }

  /// The electrons that all states hold.
  double capacity() const { return all.states; }

  void show(std::string_view phase, double fraction) const {
    if (groups.team().root()) show_progress(on_progress, phase, fraction);
  }
};

}  // namespace starinv
