// One file a command; arguments.cpp declares their options.
#pragma once

namespace starinv::cli {

struct Run;

void invert(Run& run);
void invert_shifts(Run& run);
void density(Run& run);
void analyze(Run& run);
void simulate(Run& run);

}  // namespace starinv::cli
