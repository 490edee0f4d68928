/// @file
/// The whole C++ API.
#pragma once

#include "starinv/constraints.hpp"
#include "starinv/density.hpp"
#include "starinv/io.hpp"
#include "starinv/option_table.hpp"
#include "starinv/policy.hpp"
#include "starinv/predictors.hpp"
#include "starinv/report.hpp"
#include "starinv/sandwich.hpp"
#include "starinv/scheduling.hpp"
#include "starinv/selection.hpp"
#include "starinv/simulate.hpp"
#include "starinv/solver.hpp"
#include "starinv/triangle.hpp"
