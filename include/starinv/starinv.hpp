// The whole C++ API.
#pragma once

#include "starinv/density.hpp"
#include "starinv/io.hpp"
#include "starinv/option_table.hpp"
#include "starinv/predictors.hpp"
#include "starinv/report.hpp"
#include "starinv/scheduling.hpp"
#include "starinv/simulate.hpp"
#include "starinv/solver.hpp"
#include "starinv/triangle.hpp"
