// The rule by which every front end settles a matrix's symmetry; docs/reference/symmetry.md
// describes it. Every function is collective, and takes a matrix whose positions are valid.
#pragma once

#include "sparse/symmetry.hpp"
#include "starinv/options.hpp"

namespace starinv {

/// What the rule needs beside the matrix.
struct Judge {
  std::string_view name;  ///< Of the matrix, in messages.
  Comm comm;
  int threads = 1;
  MessageHandler on_message{};
  double noise = rounding;  ///< The relative difference that rounding may have made.

  void say(Severity severity, std::string_view text) const;
};

/// As the option `symmetry` spells it.
std::string_view option_word(Symmetry symmetry);

/// For a matrix that is judged by its values, whatever its mark: the lower triangle if they are
/// symmetric or Hermitian to rounding, and nothing if they are general. One stored triangle means
/// what is `stated`, and is an error if nothing is.
template <class T>
std::optional<Matrix<T>> found_lower_triangle(const MatrixView<T>& matrix,
                                              std::optional<Symmetry> stated, const Judge& judge);

/// Who says that a matrix has the symmetry with which it is marked.
enum class Claim {
  mark,    ///< The mark alone: two triangles must agree to rounding.
  option,  ///< The option `symmetry`: they must agree nearly.
};

/// The lower triangle, or the mean of both. Fails if they disagree.
template <class T>
Matrix<T> claimed_lower_triangle(const MatrixView<T>& matrix, Claim claim, const Judge& judge);

/// The mismatch that refutes the claim, if one does.
template <class T>
std::optional<Mismatch> refutation(const Folded<T>& folded, Claim claim) {
  if (folded.mismatch.size > (claim == Claim::mark ? rounding : nearly)) return folded.mismatch;
  return folded.capped.size > nearly ? std::optional(folded.capped) : std::nullopt;
}

/// Tells what an accepted mean has changed, if that is more than rounding.
template <class T>
void remark_on_mean(const Folded<T>& folded, const Judge& judge);

/// For an H or S, which must be nearly Hermitian whatever its mark.
template <class T>
Matrix<T> hermitian_lower_triangle(const MatrixView<T>& matrix, const Judge& judge);

}  // namespace starinv
