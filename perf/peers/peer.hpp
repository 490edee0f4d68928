// What the benchmark's programs share. Each prints one line of JSON.
#pragma once

#include <fmt/format.h>

#include <chrono>
#include <fstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace peer {

template <class Work>
double timed(Work&& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Compressed columns with both triangles, counted from 1 as in the file.
struct Matrix {
  int n = 0;
  std::vector<int> starts;
  std::vector<int> rows;
  std::vector<double> values;

  /// Calls visit(row, value) from that row down.
  template <class Visit>
  void column_from(int first_row, int column, Visit&& visit) const {
    for (int k = starts[column - 1] - 1; k < starts[column] - 1; ++k) {
      if (rows[k] >= first_row) visit(rows[k], values[k]);
    }
  }

  template <class Visit>
  void lower_column(int column, Visit&& visit) const {
    column_from(column, column, visit);
  }
};

/// A length, then that many items.
template <class T>
std::vector<T> read_array(std::ifstream& file) {
  int size = 0;
  file.read(reinterpret_cast<char*>(&size), sizeof size);
  std::vector<T> items(size);
  file.read(reinterpret_cast<char*>(items.data()), sizeof(T) * items.size());
  return items;
}

/// A real PEXSI binary file, as the harness writes it.
inline Matrix read_csc(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  file.seekg(2 * sizeof(int));
  Matrix a{0, read_array<int>(file), read_array<int>(file), read_array<double>(file)};
  if (!file || a.starts.empty()) throw std::runtime_error("cannot read " + path);
  a.n = static_cast<int>(a.starts.size()) - 1;
  return a;
}

/// Calls run(arguments) if there are `count` of them, and gives the exit code.
template <class Run>
int main_of(int argc, char** argv, int count, const char* usage, Run&& run) {
  try {
    if (argc != count + 1) throw std::runtime_error(std::string("usage: ") + usage);
    run(std::vector<std::string>(argv + 1, argv + argc));
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}

}  // namespace peer
