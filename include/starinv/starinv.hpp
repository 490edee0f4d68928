// The whole C++ API.
#pragma once

#include "starinv/density.hpp"
#include "starinv/io.hpp"
#include "starinv/scheduling.hpp"
#include "starinv/simulate.hpp"
#include "starinv/solver.hpp"
