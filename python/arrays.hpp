// NumPy's arrays, as the library reads them.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/tuple.h>

#include "starinv/matrix.hpp"

namespace nb = nanobind;

template <class T>
using Vector = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
/// The order, the first column, the column starts and the rows.
using PyPattern =
    std::tuple<starinv::Index, starinv::Index, Vector<starinv::Offset>, Vector<starinv::Index>>;

template <class T>
std::span<const T> view(const Vector<T>& array) {
  return {array.data(), array.size()};
}

inline starinv::PatternView view(const PyPattern& p) {
  return {std::get<0>(p), std::get<1>(p), view(std::get<2>(p)), view(std::get<3>(p))};
}

void bind_xla(nb::module_& m);
