// Small matrices as maps from positions to values, the same on every rank: an oracle for the code
// on compressed columns.
#pragma once

#include <map>
#include <random>

#include "sparse/distributed.hpp"

namespace starinv::test {

/// The keys are 0-based (row, column).
using Entries = std::map<std::pair<Index, Index>, Complex>;

/// All ranks' entries. Fails the test unless the rows of each column increase.
template <class T>
Entries entries_of(const Matrix<T>& matrix);

/// This rank's columns, with their rows in decreasing order.
template <class T>
Matrix<T> share_of(const Entries& entries, const ColumnRanges& ranges, Symmetry symmetry);

/// Both triangles, with about a third of all positions.
Entries random_entries(Index n, bool complex, Symmetry symmetry, std::mt19937& random);

/// What a matrix of this symmetry stores: all, or the lower triangle.
Entries stored_part(Entries entries, Symmetry symmetry);

}  // namespace starinv::test
