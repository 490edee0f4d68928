#pragma once

#include <fmt/core.h>

#include <string>
#include <utility>

#include "starinv/matrix.hpp"

namespace starinv::cli {

/// The figures of a run, for people: a label and a text on each line.
class Summary {
 public:
  template <class... Values>
  void line(std::string_view label, fmt::format_string<Values...> format, Values&&... values) {
    text_ += fmt::format("{:<12}{}\n", label, fmt::format(format, std::forward<Values>(values)...));
  }

  const std::string& text() const { return text_; }

 private:
  std::string text_;
};

std::string grouped(Offset number);                         ///< 1,234,567
std::string counted(Offset number, std::string_view noun);  ///< 1 rank, 1,024 ranks
std::string scaled(double amount, std::string_view unit);   ///< 1.23 GB
std::string duration(double seconds);                       ///< 12 ms, 3.45 s
std::string scalar(Complex z);                              ///< As --shift reads it.

}  // namespace starinv::cli
