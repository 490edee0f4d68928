// The whole C++ API.
#pragma once

#include "starinv/io.hpp"
#include "starinv/solver.hpp"
