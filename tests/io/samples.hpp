// One small matrix in every format, for the tests and as seeds for fuzzing:
//
//     4  -1     0
//    -1   0.5  25
//     0  25    -6
#pragma once

#include <algorithm>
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

inline std::string byte_swapped(std::string words, int width) {
  for (auto word = words.begin(); word != words.end(); word += width)
    std::reverse(word, word + width);
  return words;
}

template <class Word>
std::string petsc_sample() {
  return byte_swapped(packed<Word>({1211216, 3, 3, 7, 2, 3, 2, 0, 1, 0, 1, 2, 1, 2}),
                      sizeof(Word)) +
         byte_swapped(sample_values(), 8);
}

/// Each element has a type and a size: the flags, the sizes, the name, and the three arrays.
inline std::string matlab_sample() {
  const std::string variable =
      packed<std::int32_t>({6, 8, 5, 7, 5, 8, 3, 3, 1,  1, 'A', 0, 5, 28, 0,
                            1, 0, 1, 2, 1, 2, 0, 5, 16, 0, 2,   5, 7, 9,  56}) +
      sample_values();
  return "MATLAB 5.0 MAT-file" + std::string(105, ' ') + std::string{0, 1, 'I', 'M'} +
         packed<std::int32_t>({14, static_cast<std::int32_t>(variable.size())}) + variable;
}

inline std::vector<std::string> binary_samples() {
  return {pexsi_sample(),
          elsi_sample<std::int32_t>(),
          elsi_sample<std::int64_t>(),
          petsc_sample<std::int32_t>(),
          petsc_sample<std::int64_t>(),
          matlab_sample()};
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
      "3 3 7\n1 3 6 8 1 2 1 2 3 2 3 4 0 -1 0 -1 0 .5 0 25 0 25 0 -6 0\n",
      "%%MatrixMarket matrix coordinate symmetric\n3 3 5\n1 1 4+0i\n2 1 -1 + 0.0im\n2 2 (.5-0j)\n"
      "3 2 (25,0)\n3 3 -6 0\n",
      "# By Octave\n# name: x\n# type: scalar\n1\n# name: A\n# type: sparse matrix\n# nnz: 7\n# "
      "rows: 3\n"
      "# columns: 3\n1 1 4\n2 1 -1\n1 2 -1\n2 2 .5\n3 2 25\n2 3 25\n3 3 -6\n",
      "-2,1, -2,1, 4.e0\n7,2, -2,1, -1.e0\n7,2, 7,2, 5.e-1\n7,2, 7,6, 25.\n7,6, 7,6, -6.\n",
      "title\n 5 1 1 2 1\nRSA   3 3 5 0\n(4I1) (5I1) (1P,3D9.2) (3D9.2)\nF 1 0\n1356\n12233\n"
      " 4.00D+00-1.00D+00 5.00D-01\n   250.00-0.60E 01\n 1.00D+00 1.00D+00 1.00D+00\n",
      "title\n 3 1 1 1\nrua 3 3 7 0\n(4i3) (7i3) (7f6.1)\n  1  3  6  8\n  1  2  1  2  3  2  3\n"
      "   4.0  -1.0  -1.0   0.5  25.0  25.0  -6.0\n"};
  // NOLINTEND(bugprone-suspicious-missing-comma)
}

/// The lower triangle, which they do not say.
inline std::vector<std::string> triplet_samples() {
  // NOLINTBEGIN(bugprone-suspicious-missing-comma)
  return {
      "1 1 4\n2 1 -1\n2 2 .5\n3 2 25\n3 3 -6\n",
      "2 1 25\n0 0 4\n1 0 -1\n1 1 .5\n2 2 -6\n",
      "3 3 5\n0 0 4 0\n1 0 -1 0\n1 1 .5 0\n2 1 25 0\n2 2 -6 0\n",
      "# c\ni\tj\tx\n1.0e0\t1\t4\n2 1 -1 # c\n2 2 .5\n3 2 25\n3 3 -6\n",
      "A title\nrow,col,value\n0, 0, 4\n1,0,-1,\n,,\n1,1,.5\n2,1,25\n2,2,-6\n",
      "col_index,Row Index,value\n1,1,4\n1,2,-1\n2,2,.5\n2,3,25\n3,3,-6\n",
      "# column row value\n1 1 4\n1 2 -1\n2 2 .5\n2 3 25\n3 3 -6\n",
      "rows cols nnz\n3 3 5\n1 1 4\n2 1 -1\n2 2 .5\n3 2 25\n3 3 -6\n",
      "i,j,Im(A),Re(A)\n1,1,0,4\n2,1,0,-1\n2,2,0,.5\n3,2,0,25\n3,3,0,-6\n",
      "Value;Column;Row\n4;1;1\n-1;1;2\n.5;2;2\n25;2;3\n-6;3;3\n",
      ",row,col,data\n0,0,0,4\n1,1,0,-1\n2,1,1,.5\n3,2,1,25\n4,2,2,-6\n",
      "\"a\" \"b\" \"x\"\n\"1\" 1 1 4\n\"2\" 2 1 -1\n\"3\" 2 2 .5\n\"4\" 3 2 25\n\"5\" 3 3 -6\n"};
  // NOLINTEND(bugprone-suspicious-missing-comma)
}

/// These also store the zeros.
inline std::vector<std::string> array_samples() {
  return {"%%MatrixMarket matrix array real general\n3 3\n4\n-1\n0\n-1\n.5\n25\n0\n25\n-6\n",
          "%%MatrixMarket matrix array complex hermitian\n3 3\n4 0\n-1 0\n0 0\n.5 0\n25 0\n-6 0\n"};
}

}  // namespace starinv::test
