// Numbers as people read them.
#pragma once

#include <string>
#include <string_view>

#include "starinv/matrix.hpp"

namespace starinv::cli {

std::string grouped(Offset number);                         ///< 1,234,567
std::string counted(Offset number, std::string_view noun);  ///< 1 rank, 1,024 ranks
std::string scaled(double amount, std::string_view unit);   ///< 1.23 GB
std::string duration(double seconds);                       ///< 12 ms, 3.45 s
std::string scalar(Complex z);                              ///< As --shift reads it.

}  // namespace starinv::cli
