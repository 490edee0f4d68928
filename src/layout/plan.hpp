#pragma once

#include <memory>

#include "base/comm.hpp"
#include "layout/schedule.hpp"

namespace starinv {

/// All that a factorization and its inversion need to know beside the values.
struct Plan {
  Layout layout;
  Schedule schedule;
  /// Row of the factor for each row of A, where a row matching makes that differ from the columns'.
  std::vector<Index> matched_rows;

  const Structure& structure() const { return layout.structure(); }
  std::span<const Index> column_positions() const { return structure().position; }
  std::span<const Index> row_positions() const {
    return matched_rows.empty() ? column_positions() : matched_rows;
  }
};

/// Makes the plans of one analysis. Pivoting asks for further ones when it changes the structure.
class Planner {
 public:
  /// The grid, threads and block size of the options have been settled.
  explicit Planner(Options options) : options_(std::move(options)) {}

  const Options& options() const { return options_; }

  /// Collective. The user's priority function sees only the first structure; the columns keep those
  /// numbers in later ones.
  std::shared_ptr<Plan> plan(Structure structure, const Comm& comm) {
    return plan(std::move(structure), options_.grid, options_.threads, comm);
  }
  std::shared_ptr<Plan> plan(Structure structure, Grid grid, int threads, const Comm& comm);

 private:
  std::vector<double> priority_numbers(const Layout& layout, const Comm& comm);
  std::vector<double> custom_numbers(const Layout& layout, const Comm& comm);

  Options options_;
  std::vector<double> custom_by_column_;
};

}  // namespace starinv
