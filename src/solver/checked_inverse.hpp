#pragma once

#include "state/inverse.hpp"

namespace starinv {

/// A part of an inverse. Each rank marks what it knows to be needed.
struct Wanted {
  std::vector<char> supernodes;  ///< Of its share.
  std::vector<char> own_rows;  ///< Those to check, whose entries are all in the marked supernodes.
};

struct InverseRequest {
  const Wanted* only = nullptr;
  /// The positions whose rows must pass. By default those that were announced, or else all.
  std::shared_ptr<KnownPattern> asked{};
  bool second_try = true;  ///< It may leave the inverse with another plan than the factor's.
};

/// The one way from factors to their inverses: it inverts, checks, tries once more where stricter
/// pivoting could help, and then warns or fails. Collective.
template <class T>
std::vector<InverseState<T>> checked_inverses(const Batch<T>& factors, KeepFactor keep,
                                              const InverseRequest& request = {});

/// Fails if an inverse has overwritten the factor.
template <class T>
void require_factor(const FactorState<T>& factor);

}  // namespace starinv
