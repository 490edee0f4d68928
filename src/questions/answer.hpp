// The choice among the ways, for any question whose items each need some entries of the inverse.
//
// A question has these members, of which the last three are collective:
//
//   Scalar                that of its values
//   positions()           those of the inverse that its items need
//   held_items(held)      for each item, whether all its positions are marked
//   part(marks, mark)     the question of the items that have this mark
//   sides()               how many solves would answer it
//   solved(factor)        one value for each item, by those solves
//   read(inverse, known, factor)
//                         the same from an inverse, where `known` is the kept copy of the positions
#pragma once

#include "extract/extract.hpp"
#include "questions/ways.hpp"

namespace starinv {

/// first(part) answers the items whose mark is 0, and then second(part) the others.
template <class Question, class First, class Second>
auto in_two_parts(const Question& question, std::span<const char> marks, First first,
                  Second second) {
  const std::array values{first(question.part(marks, 0)), second(question.part(marks, 1))};
  std::array<std::size_t, 2> next{};
  std::vector<typename Question::Scalar> all;
  for (const unsigned char mark : marks) all.push_back(values[mark][next[mark]++]);
  return all;
}

/// For positions that the factor holds. `asked` is the factor that the caller knows.
template <class T, class Question>
auto answer_held(const SharedFactor<T>& factor, const Question& question, KeepFactor keep,
                 FactorState<T>& asked) {
  const auto known =
      factor->analysis->patterns.keep(question.positions(), "the pattern of entries");
  const double budget = cost_of_solves(*factor, question.sides());
  const auto inverse = budget > 0 ? inverse_within(factor, known, budget, keep) : nullptr;
  if (!inverse) return question.solved(*factor);
  asked.last_answer = record_of(*inverse);
  return question.read(*inverse, *known, &asked);
}

/// Collective.
template <class T, class Question>
std::vector<typename Question::Scalar> answer(const SharedFactor<T>& factor,
                                              const Question& question, KeepFactor keep) {
  AnalysisState& analysis = *factor->analysis;
  const PatternView positions = question.positions();
  const auto known = analysis.patterns.keep(positions, "the pattern of entries");
  if (holds(*factor, *known)) return answer_held(factor, question, keep, *factor);
  const auto from = [&](const SharedFactor<T>& other, KeepFactor kept) {
    auto values = answer(other, question, kept);
    factor->last_answer = std::exchange(other->last_answer, {});
    return values;
  };
  if (factor->coupling && is_within_blocks(*factor, positions))
    return from(factor->coupling->core, KeepFactor::yes);
  const double all_solved = cost_of_solves(*factor, question.sides());
  if (factor->is_narrow()) {
    const auto wide = widened_within(*factor, known, std::max(all_solved, cost::negligible));
    return wide ? answer_held(wide, question, KeepFactor::no, *factor) : question.solved(*factor);
  }

  const int sides = factor->input->sides();
  const std::vector<char> held =
      question.held_items(held_positions(*factor->plan, positions, factor->comm()));
  const double in_parts = cost_of_solves(*factor, question.part(held, 0).sides()) +
                          sides * factor->plan->totals.invert_cost();
  const auto work = [&](const Totals& totals) {
    return sides * (totals.factor_cost() + totals.invert_cost());
  };
  if (const auto wider =
          wider_within(analysis, {&positions, 1}, std::min(all_solved, in_parts), work)) {
    return from(recast<T, T>(*factor, wider, factor->input->symmetry, Purpose::inverse),
                KeepFactor::no);
  }
  if (all_solved <= in_parts) return question.solved(*factor);
  return in_two_parts(
      question, held, [&](const Question& part) { return part.solved(*factor); },
      [&](const Question& part) { return answer_held(factor, part, keep, *factor); });
}

}  // namespace starinv
