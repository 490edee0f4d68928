// One small matrix in every format, for the tests and as seeds for fuzzing:
//
//     4  -1     0
//    -1   0.5  25
//     0  25    -6
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace starinv::test {

template <class T>
std::string packed(const std::vector<T>& items) {
  return {reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T)};
}

inline std::string sample_rows() { return packed<std::int32_t>({1, 2, 1, 2, 3, 2, 3}); }
inline std::string sample_values() { return packed<double>({4, -1, -1, 0.5, 25, 25, -6}); }

template <class Word>
std::string elsi_sample() {
  std::vector<Word> header{170915, -910910, 0, 3, 2, 7};
  header.resize(16, -910910);
  return packed(header) + packed<Word>({1, 3, 6}) + sample_rows() + sample_values();
}

inline std::string pexsi_sample() {
  return packed<std::int32_t>({3, 7, 4, 1, 3, 6, 8, 7}) + sample_rows() +
         packed<std::int32_t>({7}) + sample_values();
}

inline std::vector<std::string> binary_samples() {
  return {pexsi_sample(), elsi_sample<std::int32_t>(), elsi_sample<std::int64_t>()};
}

inline std::vector<std::string> text_samples() {
  // NOLINTBEGIN(bugprone-suspicious-missing-comma)
  return {
      "%%MatrixMarket matrix coordinate real symmetric\n3 3 5\n1 1 4\n2 1 -1\n2 2 .5\n3 2 25.\n3 3 "
      "-6\n",
      "Mätrix\n %matrixmarket  MATRIX Coordinate Real Symmetric\n% c\n\n3 3 5\n+1 1 +4\n1 2 -1d0 % "
      "c\n"
      "2.0 2 5E-001\n# c\n2 3 0.025D+003\n3 3 −6\n",
      "%%MatrixMarket matrix coordinate complex general\n3 3 8\n3 3 -6 0\n1 1 3 0\n2 1 -1 0\n1 2 "
      "-1 0\n"
      "2 2 .5 1e-999\n3 2 25 0\n2 3 25 -0\n1 1 1 0\n",
      "3 3 7 0\n1 3 6 8\n1 2 1 2 3 2 3\n4 -1 -1 .5 25 25 -6\n",
      "3 3 5\n1 3 5 6 1 2 2 3 3 4 0 -1 0 .5 0 25 0 -6 0\n",
      "title\n 5 1 1 2 1\nRSA   3 3 5 0\n(4I1) (5I1) (1P,3D9.2) (3D9.2)\nF 1 0\n1356\n12233\n"
      " 4.00D+00-1.00D+00 5.00D-01\n   250.00-0.60E 01\n 1.00D+00 1.00D+00 1.00D+00\n",
      "title\n 3 1 1 1\nrua 3 3 7 0\n(4i3) (7i3) (7f6.1)\n  1  3  6  8\n  1  2  1  2  3  2  3\n"
      "   4.0  -1.0  -1.0   0.5  25.0  25.0  -6.0\n"};
  // NOLINTEND(bugprone-suspicious-missing-comma)
}

/// These also store the zeros.
inline std::vector<std::string> array_samples() {
  return {"%%MatrixMarket matrix array real general\n3 3\n4\n-1\n0\n-1\n.5\n25\n0\n25\n-6\n",
          "%%MatrixMarket matrix array complex hermitian\n3 3\n4 0\n-1 0\n0 0\n.5 0\n25 0\n-6 0\n"};
}

}  // namespace starinv::test
