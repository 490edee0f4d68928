#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// A part of an inverse. Each rank marks what it knows to be needed.
struct Wanted {
  std::vector<char> supernodes;  ///< Of its share.
  std::vector<char> own_rows;  ///< Those to check, whose entries are all in the marked supernodes.
};

/// For an inverse whose errors count by their own size, as a pole's do in a density.
struct Gauge {
  std::vector<double> units;  ///< For each own row, the error of an entry that counts as 1.
  double doubt = 0;           ///< An estimate of the error, in these units.
  double magnification = 1;   ///< By which the row error adds to that.
  std::function<void()> complete_matrix;  ///< Sets its remainders. Collective.
  /// Above this row error, an inverse whose products have skipped terms is computed again with
  /// more.
  double most_row_error = 0;
};

struct InverseRequest {
  const Wanted* only = nullptr;
  /// The positions whose rows must pass. By default those that were announced, or else all.
  std::shared_ptr<KnownPattern> asked{};
  bool second_try = true;  ///< It may leave the inverse with another plan than the factor's.
  std::span<const Gauge> gauges{};  ///< One for each factor, or none.
};

/// The one way from factors to their inverses: it inverts, checks, tries once more where stricter
/// pivoting could help, and then measures, mends or fails. Collective.
template <class T>
std::vector<InverseState<T>> checked_inverses(Batch<T> factors, KeepFactor keep,
                                              const InverseRequest& request = {});

/// Fails if an inverse has overwritten the factor.
template <class T>
void require_factor(const FactorState<T>& factor);

}  // namespace starinv
