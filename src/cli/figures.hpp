// What several commands put into the report and the summary.
#pragma once

#include "cli/inputs.hpp"

namespace starinv::cli {

void record_matrix(Run& run, const Shape& shape);

/// The ordering and the tree. Pivoting may raise `factor_nnz` above the analysis's figure.
void record_analysis(Run& run, const AnalysisStatistics& analysis, Offset factor_nnz);

void record_layout(Run& run, Grid grid, int threads, Index subtrees);

/// The inversion's tasks and messages.
void record_tasks(Run& run, const TaskCounts& tasks, Offset messages, Offset bytes_sent);

void record_prediction(Run& run, const Prediction& prediction);

void record_factorization(Run& run, const FactorStatistics& factor);

void record_inversion(Run& run, const RunStatistics& inversion);

void record_check(Run& run, const Check& check);

}  // namespace starinv::cli
