#include "starinv/sandwich.hpp"

#include <limits>

#include "api/call.hpp"
#include "api/stated_symmetry.hpp"
#include "sandwich/sandwich.hpp"
#include "sparse/columns.hpp"

namespace starinv {
namespace {

/// B = real + i imaginary, with two Hermitian matrices. A part that is only rounding is left out.
struct HermitianParts {
  std::optional<Matrix<Complex>> real;
  std::optional<Matrix<Complex>> imaginary;

  template <class T>
  HermitianParts(const MatrixView<T>& b, const Comm& comm) {
    const auto part = [whole = both_triangles(b, comm), &comm](Complex weight) {
      std::vector<Entry<Complex>> entries;
      reserve_large(entries, whole.values.size());
      for_each_entry(whole.pattern, [&](Offset e, Index i, Index j) {
        const Complex half = weight * whole.values[e];
        entries.push_back(
            {std::max(i, j), std::min(i, j), i == j ? 2 * half.real() : conjugate_if(i < j, half)});
      });
      return assemble(std::move(entries), ranges_of(whole.pattern, comm), Symmetry::hermitian,
                      comm);
    };
    real = part(0.5);
    imaginary = part({0, -0.5});
    const auto negligible = [&](const Matrix<Complex>& small, const Matrix<Complex>& large) {
      const auto rounding = [](Complex x, Complex y) {
        return magnitude(x) <= 8 * std::numeric_limits<double>::epsilon() * magnitude(y);
      };
      return !comm.any(!std::ranges::equal(small.values, large.values, rounding));
    };
    if (negligible(*imaginary, *real)) {
      imaginary.reset();
    } else if (negligible(*real, *imaginary)) {
      real.reset();
    }
  }
};

std::vector<Complex> entries_of_parts(Sandwicher<Complex>& sandwicher, const HermitianParts& parts,
                                      const PatternView& positions) {
  std::vector<Complex> sums = parts.real ? sandwicher.entries(*parts.real, positions)
                                         : std::vector<Complex>(positions.rows.size());
  if (!parts.imaginary) return sums;
  const std::vector<Complex> terms = sandwicher.entries(*parts.imaginary, positions);
  for (std::size_t e = 0; e < sums.size(); ++e)
    sums[e] += Complex(-terms[e].imag(), terms[e].real());
  return sums;
}

std::vector<double> real_parts(std::span<const Complex> values) {
  std::vector<double> parts(values.size());
  std::ranges::transform(values, parts.begin(), [](Complex x) { return x.real(); });
  return parts;
}

template <class T>
std::vector<T> entries_of_any(Sandwicher<T>& sandwicher, const MatrixView<T>& a,
                              const MatrixView<T>& b, const PatternView& positions) {
  const std::shared_ptr<AnalysisState> analysis = sandwicher.inverse()->analysis;
  if (b.symmetry == Symmetry::hermitian || (!is_complex<T> && b.symmetry == Symmetry::symmetric))
    return sandwicher.entries(b, positions);
  const HermitianParts parts(b, analysis->comm());
  if constexpr (is_complex<T>) {
    return entries_of_parts(sandwicher, parts, positions);
  } else if (parts.imaginary) {
    // No real layout has the symmetry of a skew part.
    Sandwicher<Complex> promoted(analysis, to_complex(a));
    return real_parts(entries_of_parts(promoted, parts, positions));
  } else {
    return sandwicher.entries(
        {parts.real->pattern, real_parts(parts.real->values), Symmetry::symmetric}, positions);
  }
}

/// Returns what body(A) does, once the arguments are known to be good.
template <class T, class Body>
Sandwich<T> sandwich_call(AnalysisState& analysis, const MatrixView<T>& a,
                          const MatrixView<T>& middle, const char* name,
                          const PatternView& positions, Body body) {
  const Comm& comm = analysis.comm();
  return public_call(comm, [&] {
    const Interruptible interruptible = repeating_progress(analysis.options(), comm, "factorizing");
    validate(a, "the matrix");
    validate(middle, name);
    for (const Symmetry mark : {a.symmetry, middle.symmetry}) {
      if (comm.min(static_cast<int>(mark)) != comm.max(static_cast<int>(mark)))
        fail(ErrorKind::input, "the ranks disagree on a matrix's symmetry");
    }
    analysis.patterns.admit(middle.pattern, name);
    analysis.patterns.admit(positions, "the pattern of entries");
    Matrix<T> whole;
    return body(with_stated_symmetry(a, analysis.options(), whole, comm));
  });
}

template <class T>
Sandwich<T> result_of(const Sandwicher<T>& sandwicher, std::vector<T> entries) {
  return {std::move(entries), detail::Access::wrap<SelectedInverse<T>>(sandwicher.inverse())};
}

}  // namespace

template <class T>
Sandwich<T> selected_sandwich(const Analysis& analysis, const MatrixView<T>& a,
                              const MatrixView<T>& b, const PatternView& positions) {
  const std::shared_ptr<AnalysisState>& state = detail::Access::state(analysis);
  return sandwich_call(*state, a, b, "B", positions, [&](const MatrixView<T>& stated) {
    Sandwicher<T> sandwicher(state, stated);
    return result_of(sandwicher, entries_of_any(sandwicher, stated, b, positions));
  });
}

template <class T>
Sandwich<T> selected_inverse_derivative(const Analysis& analysis, const MatrixView<T>& a,
                                        const MatrixView<T>& da, const PatternView& positions) {
  const std::shared_ptr<AnalysisState>& state = detail::Access::state(analysis);
  return sandwich_call(*state, a, da, "dA", positions, [&](const MatrixView<T>& stated) {
    const bool alike = is_complex<T> ? stated.symmetry == da.symmetry
                                     : sides_of(stated.symmetry) == sides_of(da.symmetry);
    Matrix<T> whole;
    const auto matching = [&](const MatrixView<T>& matrix) {
      if (alike || matrix.symmetry == Symmetry::general) return matrix;
      return (whole = both_triangles(matrix, state->comm())).view();
    };
    Sandwicher<T> sandwicher(state, matching(stated));
    std::vector<T> entries = sandwicher.entries(matching(da), positions);
    for (T& entry : entries) entry = -entry;
    return result_of(sandwicher, std::move(entries));
  });
}

STARINV_INSTANTIATE(selected_sandwich);
STARINV_INSTANTIATE(selected_inverse_derivative);

}  // namespace starinv
