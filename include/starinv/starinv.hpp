// The whole C++ API.
#pragma once

#include "starinv/solver.hpp"
