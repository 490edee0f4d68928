/// @file
/// The three objects of a selected inversion.
///
/// - *selected entries*: those of inv(A) at the analysed positions, their transposes and the
///   diagonal
/// - *supernode*: adjacent columns of the factor that share one row structure
/// - *block (I,J)*: the rows of supernode I in the columns of supernode J
/// - *subtree*: a small branch of the elimination tree, run as one task on one rank
/// - *priority list*: the order in which supernodes are taken up
///
/// Constructors and methods are collective over Options::communicator unless marked local. None
/// changes the caller's arrays or refers to them after it returns. Calls from several threads run
/// side by side, but those on one analysis and its factors take turns.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "starinv/error.hpp"
#include "starinv/matrix.hpp"
#include "starinv/options.hpp"
#include "starinv/statistics.hpp"

namespace starinv {

namespace detail {
struct AnalysisState;
template <class T>
struct FactorState;
template <class T>
struct InverseState;
struct Access;
}  // namespace detail

/// The selected entries of inv(A), spread over the ranks.
template <class T>
class STARINV_API SelectedInverse {
 public:
  /// The diagonal, for the columns that this rank held of A.
  std::vector<T> diagonal() const;

  /// One value for each position, in their order. Any rank may ask for any analysed position.
  std::vector<T> entries(const PatternView& positions) const;

  /// The same into the caller's array, which spares a large allocation.
  void entries(const PatternView& positions, std::span<T> values) const;

  /// All that was computed, in A's column ranges: the lower triangle unless A is general.
  Matrix<T> factor_entries() const;

  /// Tr[inv(A)].
  T trace() const;

  /// Tr[inv(A) Bᵀ] = Σ inv(A)(i,j) B(i,j). B's positions must have been analysed.
  T trace_with(const MatrixView<T>& b) const;
  template <std::same_as<Complex> U>
  U trace_with(const MatrixView<U>& b) const;

  /// diag(B inv(A) Bᴴ) for this rank's rows of B. They must have been announced.
  std::vector<T> predictor_variances(const RowsView<T>& b) const;
  template <std::same_as<Complex> U>
  std::vector<U> predictor_variances(const RowsView<U>& b) const;

  /// |1 - Σⱼ A(i,j) inv(A)(j,i)|, for the rows i that match this rank's columns of A. Local.
  std::vector<double> row_errors() const;

  const Check& check() const;               ///< Local.
  const RunStatistics& statistics() const;  ///< Local.

 private:
  friend struct detail::Access;
  SelectedInverse() = default;
  std::shared_ptr<detail::InverseState<T>> state_;
};

/// Counts of the eigenvalues' signs.
struct Inertia {
  Index positive = 0;
  Index negative = 0;
  Index zero = 0;
};

/// `no` lets a call overwrite the factor, which halves the memory.
enum class KeepFactor { no, yes };

/// The factors of one matrix, from Analysis::factorize().
template <class T>
class STARINV_API Factorization {
 public:
  Factorization(Factorization&&) noexcept = default;
  Factorization& operator=(Factorization&&) noexcept = default;
  Factorization(const Factorization&) = delete;
  Factorization& operator=(const Factorization&) = delete;
  ~Factorization() = default;

  double log_abs_det() const;  ///< Local.
  T det_phase() const;         ///< det / |det|: the sign, or a point on the unit circle. Local.
  std::optional<Inertia> inertia() const;      ///< If A is real symmetric or Hermitian. Local.
  const FactorStatistics& statistics() const;  ///< Local.
  /// Of the inversion behind its last answer; empty if solves have given that. Local.
  const RunStatistics& answer_statistics() const;

  /// X with A X = B. Both are column-major, and hold the rows that match this rank's columns of A.
  std::vector<T> solve(std::span<const T> b, Index right_hand_sides = 1) const;
  template <std::same_as<Complex> U>
  std::vector<U> solve(std::span<const U> b, Index right_hand_sides = 1) const;

  /// Draws with mean zero and covariance inv(A), laid out like a solution. A must be positive
  /// definite, under the constraints if there are any. One analysis and rank 0's seed give the
  /// same.
  std::vector<T> sample(Index count, std::uint64_t seed) const;
  /// The draws that the caller's standard normal noise gives, by a linear map. It is laid out like
  /// them.
  std::vector<T> sample_from(std::span<const T> noise, Index count = 1) const;

  /// A copy of this rank's columns of A, sorted: the lower triangle unless A is general. Local.
  Matrix<T> matrix() const;

  /// Inverts and checks. The inverse overwrites the factor unless that is kept; after that, only
  /// the local methods above still work. If further patterns were analysed beside A's, only
  /// their rows must pass the check; asking for an entry of a row that failed is then an error.
  /// While the inverse lives, a kept factor answers from it.
  SelectedInverse<T> invert(KeepFactor keep = KeepFactor::no);

 private:
  friend struct detail::Access;
  Factorization() = default;
  std::shared_ptr<detail::FactorState<T>> state_;
};

using AnyFactorization = std::variant<Factorization<double>, Factorization<Complex>>;

/// What an analysis takes beside A's positions. A factor answers any question, so the first three
/// are hints for speed; a SelectedInverse has only what was announced.
struct Request {
  std::vector<PatternView> positions{};  ///< Of entries, and of other matrices.
  ListsView blocks{};
  ListsView predictors{};  ///< The columns of each row of B.
  /// This rank's rows of C, which follow those of the ranks before it. All results are then those
  /// under C x = 0, in A's own order.
  std::variant<RowsView<double>, RowsView<Complex>> constraints{};
};

/// Ordering, supernodes and layout. It depends on positions alone, and serves any number of
/// matrices on the analysed positions or a part of them. Copies share it.
class STARINV_API Analysis {
 public:
  explicit Analysis(const PatternView& pattern, const Options& options = {},
                    const Request& request = {});

  /// A's pattern first, and then the Request's positions.
  explicit Analysis(std::span<const PatternView> patterns, const Options& options = {});

  Factorization<double> factorize(const MatrixView<double>& a) const;
  Factorization<Complex> factorize(const MatrixView<Complex>& a) const;
  /// Complex constraints make the factor of a real matrix complex.
  AnyFactorization factorize_any(const MatrixView<double>& a) const;
  /// Several matrices, whose tasks overlap. All their factors exist at once.
  std::vector<Factorization<double>> factorize_many(std::span<const MatrixView<double>> all) const;
  std::vector<Factorization<Complex>> factorize_many(
      std::span<const MatrixView<Complex>> all) const;

  const AnalysisStatistics& statistics() const;  ///< Local.
  std::vector<Supernode> tree() const;           ///< Local.
  /// A's rows in elimination order, on all ranks. Pivoting may depart from it.
  std::vector<Index> permutation() const;

  /// Tasks, traffic and memory of an inversion, with no numerics.
  Prediction predict(const Scenario& scenario = {}) const;

 private:
  friend struct detail::Access;
  Analysis() = default;
  std::shared_ptr<detail::AnalysisState> state_;
};

}  // namespace starinv
