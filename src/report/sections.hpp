// The report's keys, in the groups that the reports of different runs share.
#pragma once

#include "base/comm.hpp"
#include "starinv/report.hpp"

namespace starinv {

struct MatrixFigures {
  Index n = 0;
  Offset nnz = 0;
  bool complex = false;
  Symmetry symmetry = Symmetry::general;
};

/// The stored positions, and those that symmetry implies, in the rows and columns before `end`.
/// Collective.
Offset count_positions(const PatternView& pattern, Symmetry symmetry, const Comm& comm, Index end);

void add_matrix(Report& report, const MatrixFigures& matrix);

void add_analysis(Report& report, const AnalysisStatistics& analysis, const Options& options);

/// Replaces the layout of the analysis with the predicted one.
void add_prediction(Report& report, const Prediction& prediction);

void add_factorization(Report& report, const FactorStatistics& factor, const Options& options);

void add_determinant(Report& report, double log_abs, Complex phase);

void add_inertia(Report& report, const Inertia& inertia);

void add_inversion(Report& report, const RunStatistics& inversion, const Options& options);

void add_check(Report& report, const Check& check);

/// The workers' times, the traffic between ranks, and the bounds beside the makespan.
void add_schedule(Report& report, const RunStatistics& inversion, const Bounds& bounds);

/// The work of a density matrix on this many ranks in all.
void add_poles(Report& report, const DensityStatistics& statistics, int ranks);

void add_simulated_poles(Report& report, const Simulation& simulation, int poles, int groups);

void add_cluster(Report& report, const Cluster& cluster);

}  // namespace starinv
