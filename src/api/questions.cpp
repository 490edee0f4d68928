// The questions that a factor answers.
#include "questions/questions.hpp"

#include "api/call.hpp"
#include "solver/given.hpp"
#include "sparse/predictors.hpp"
#include "starinv/predictors.hpp"
#include "starinv/sandwich.hpp"
#include "starinv/selection.hpp"

namespace starinv {
namespace {

/// Returns what answer(state) does.
template <class T, class Answer>
auto ask(const Factorization<T>& factor, std::string_view phase, Answer answer) {
  const SharedFactor<T>& state = detail::Access::state(factor);
  return factor_call(*state, phase, [&] {
    state->last_answer = {};
    return answer(state);
  });
}

template <class T, class U>
std::vector<std::vector<U>> between(const Factorization<T>& factor, Between kind,
                                    std::vector<MatrixView<U>> middles,
                                    const PatternView& positions) {
  return ask(factor, "inverting", [&](const SharedFactor<T>& state) {
    const AnalysisState& analysis = *state->analysis;
    if (analysis.comm().min(count(middles)) != analysis.comm().max(count(middles)))
      fail(ErrorKind::input, "the ranks disagree on the number of matrices");
    std::deque<Matrix<U>> rooms;
    for (MatrixView<U>& b : middles)
      b = taken_operand(analysis, b, kind == Between::sandwich ? "B" : "dA", rooms.emplace_back());
    return answer_between(state, kind, middles,
                          taken_positions(analysis, positions, "the pattern of entries"));
  });
}

}  // namespace

template <class T>
std::vector<T> inverse_entries(Factorization<T>& factor, const PatternView& positions,
                               KeepFactor keep) {
  return ask(factor, "inverting", [&](const SharedFactor<T>& state) {
    return answer_entries(
        state, taken_positions(*state->analysis, positions, "the pattern of entries"), keep);
  });
}

template <class T>
std::vector<T> inverse_diagonal(Factorization<T>& factor, KeepFactor keep) {
  return ask(factor, "inverting", [&](const SharedFactor<T>& state) {
    return without_border(*state, answer_diagonal(state, keep));
  });
}

template <class T>
std::vector<T> inverse_blocks(Factorization<T>& factor, std::span<const Offset> starts,
                              std::span<const Index> indices, KeepFactor keep) {
  return ask(factor, "inverting", [&](const SharedFactor<T>& state) {
    validate_compressed(state->analysis->order(), starts, indices, "the list of blocks");
    return answer_blocks(state, {starts, indices}, keep);
  });
}

template <class T, AtLeast<T> U>
std::vector<U> predictor_variances(Factorization<T>& factor, const RowsView<U>& b,
                                   KeepFactor keep) {
  return ask(factor, "inverting", [&](const SharedFactor<T>& state) {
    validate_rows(b, state->analysis->order(), "the predictor matrix");
    return answer_variances(state, b, keep);
  });
}

template <class T>
std::vector<T> solved_variances(const Factorization<T>& factor, const RowsView<T>& b) {
  return ask(factor, "solving", [&](const SharedFactor<T>& state) {
    validate_rows(b, state->analysis->order(), "the predictor matrix");
    return variances_by_solves(*state, b);
  });
}

template <class T, AtLeast<T> U>
std::vector<std::vector<U>> selected_sandwiches(const Factorization<T>& factor,
                                                const std::vector<MatrixView<U>>& b,
                                                const PatternView& positions) {
  return between(factor, Between::sandwich, b, positions);
}

template <class T, AtLeast<T> U>
std::vector<std::vector<U>> selected_inverse_derivatives(const Factorization<T>& factor,
                                                         const std::vector<MatrixView<U>>& da,
                                                         const PatternView& positions) {
  return between(factor, Between::derivative, da, positions);
}

STARINV_INSTANTIATE(inverse_entries);
STARINV_INSTANTIATE(inverse_diagonal);
STARINV_INSTANTIATE(inverse_blocks);
STARINV_INSTANTIATE_MIXED(predictor_variances);
STARINV_INSTANTIATE(solved_variances);
STARINV_INSTANTIATE_MIXED(selected_sandwiches);
STARINV_INSTANTIATE_MIXED(selected_inverse_derivatives);

}  // namespace starinv
