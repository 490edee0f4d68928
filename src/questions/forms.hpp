// Bilinear forms of the inverse: for each k, row k of one matrix times op(inv(A)) times row k of
// another. Each rank gives any rows, and gets their values. All functions are collective.
#pragma once

#include "extract/extract.hpp"
#include "factor/solve.hpp"

namespace starinv {

template <class U>
struct Forms {
  RowsView<U> left;
  RowsView<U> right;
  Op op = Op::none;
};

template <class T, class U>
std::vector<U> forms_by_solves(const FactorState<T>& factor, const Forms<U>& forms,
                               Precision precision = Precision::as_needed);

/// Whether so much cancellation among entries of the inverse could cost digits that count. Local.
template <class T>
bool cancels_too_much(const InverseState<T>& inverse, double terms, double result);

/// For forms that were summed from the entries of the inverse: measures those whose terms cancel,
/// and mends them or fails. None is judged on a smaller size than `least_scale`. `factor` may be
/// null or consumed, and gets the measured error. `what` is as for judge_measured().
template <class T, class U>
void mend_forms(const InverseState<T>& inverse, FactorState<T>* factor,
                const std::function<Forms<U>()>& forms, Summed<U>& summed, double least_scale,
                std::string_view what);

}  // namespace starinv
