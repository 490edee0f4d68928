// The calls of starinv.jax, on XLA's foreign function interface.
//
// Each takes the values of a lower triangle, and perhaps an operand. Leading axes are batches, and
// are broadcast.
#include <nanobind/stl/shared_ptr.h>
#include <xla/ffi/api/ffi.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <list>
#include <map>
#include <mutex>
#include <numeric>

#include "arrays.hpp"
#include "starinv/sandwich.hpp"

namespace {

namespace ffi = xla::ffi;
using namespace starinv;
using Values = std::span<const double>;

enum class Question { log_determinant, inverse, derivative, solve, sample };

/// The factors of the last values, which the calls on those share.
class Solver {
 public:
  Solver(const PatternView& lower, const Options& options)
      : pattern_{lower.n,
                 0,
                 {lower.column_starts.begin(), lower.column_starts.end()},
                 {lower.rows.begin(), lower.rows.end()}},
        analysis_(pattern_, options) {}

  std::mutex in_use;
  Offset factorizations = 0;

  /// A batch is kept whole, as far as memory is to spare.
  void expect_batch(std::size_t size) {
    constexpr Offset most_entries = 1 << 27;
    const std::size_t fitting = most_entries / (1 + analysis_.statistics().factor_nnz);
    room_ = std::max(room_, std::min(size + 1, fitting));
  }

  /// Empty if the matrix is not positive definite, or its result would have too few digits.
  std::vector<double> answer(Question question, Values values, Values operand) {
    try {
      Kept& kept = find(values);
      if (!kept.factor) return {};
      Factorization<double>& factor = *kept.factor;
      if (question == Question::log_determinant) return {factor.log_abs_det()};
      if (!is_finite(operand)) return {};
      const auto columns = static_cast<Index>(operand.size() / pattern_.n);
      if (question == Question::solve) return factor.solve(operand, columns);
      if (question == Question::sample) return factor.sample_from(operand, columns);
      if (!kept.inverse) kept.inverse = factor.invert(KeepFactor::yes);
      if (question == Question::inverse) return kept.inverse->entries(pattern_);
      return std::move(selected_inverse_derivatives(factor, {matrix(operand)}, pattern_)[0]);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::numerical) throw;
      return {};
    }
  }

 private:
  struct Kept {
    std::vector<double> values;
    std::optional<Factorization<double>> factor;
    std::optional<SelectedInverse<double>> inverse;
  };

  static bool is_finite(Values values) {
    return std::isfinite(std::transform_reduce(values.begin(), values.end(), 0.0, std::plus(),
                                               [](double value) { return 0 * value; }));
  }

  MatrixView<double> matrix(Values values) const { return {pattern_, values, Symmetry::symmetric}; }

  Kept& find(Values values) {
    const auto found = std::ranges::find_if(kept_, [&](const Kept& kept) {
      return kept.values.size() == values.size() &&
             std::memcmp(kept.values.data(), values.data(), values.size_bytes()) == 0;
    });
    if (found != kept_.end()) {
      kept_.splice(kept_.begin(), kept_, found);
      return kept_.front();
    }
    Kept fresh;
    if (kept_.size() >= room_) {
      fresh.values = std::move(kept_.back().values);
      kept_.pop_back();
    }
    fresh.values.assign(values.begin(), values.end());
    ++factorizations;
    try {
      fresh.factor = analysis_.factorize(matrix(values));
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::numerical && is_finite(values)) throw;
    }
    return kept_.emplace_front(std::move(fresh));
  }

  Pattern pattern_;
  Analysis analysis_;
  std::list<Kept> kept_;  ///< The last to be used comes first.
  std::size_t room_ = 1;
};

/// A compiled program names its solver by a number, and may outlive it.
class Solvers {
 public:
  std::int64_t add(const std::shared_ptr<Solver>& solver) {
    const std::lock_guard lock(mutex_);
    std::erase_if(all_, [](const auto& entry) { return entry.second.expired(); });
    all_[++last_] = solver;
    return last_;
  }

  std::shared_ptr<Solver> at(std::int64_t number) {
    const std::lock_guard lock(mutex_);
    if (std::shared_ptr<Solver> solver = all_[number].lock()) return solver;
    throw Error(ErrorKind::input,
                "keep the starinv.jax.Solver for as long as you use its functions");
  }

 private:
  std::mutex mutex_;
  std::map<std::int64_t, std::weak_ptr<Solver>> all_;
  std::int64_t last_ = 0;
} solvers;

/// In double precision, whatever JAX computes in.
class Batch {
 public:
  Batch(const ffi::AnyBuffer& buffer, std::size_t batch_axes)
      : shape_(buffer.dimensions().begin(), buffer.dimensions().begin() + batch_axes),
        all_(static_cast<const double*>(buffer.untyped_data()), buffer.element_count()) {
    if (buffer.element_type() == ffi::F64) return;
    const auto* single = static_cast<const float*>(buffer.untyped_data());
    converted_.assign(single, single + all_.size());
    all_ = converted_;
  }

  std::size_t size() const {
    return std::reduce(shape_.begin(), shape_.end(), std::size_t{1}, std::multiplies());
  }

  /// The one that goes into this item of a result.
  Values item(std::size_t number, const ffi::AnyBuffer& result) const {
    std::size_t at = 0;
    std::size_t step = all_.size() / size();
    const std::size_t length = step;
    for (std::size_t axis = shape_.size(); axis-- > 0; step *= shape_[axis]) {
      at += step * (number % result.dimensions()[axis] % shape_[axis]);
      number /= result.dimensions()[axis];
    }
    return all_.subspan(at, length);
  }

 private:
  std::vector<std::size_t> shape_;
  std::vector<double> converted_;
  Values all_;
};

template <class T>
void put(Values found, void* result, std::size_t at, std::size_t length) {
  T* to = static_cast<T*>(result) + at;
  if (found.empty()) std::fill_n(to, length, std::numeric_limits<T>::quiet_NaN());
  std::ranges::copy(found, to);
}

ffi::Error ask(ffi::AnyBuffer values, ffi::AnyBuffer operand, ffi::Result<ffi::AnyBuffer> result,
               std::int64_t number, std::int64_t asked) try {
  if (result->element_count() == 0) return ffi::Error::Success();
  const auto question = static_cast<Question>(asked);
  const std::size_t axes = values.dimensions().size() - 1;
  const Batch matrices(values, axes);
  const Batch operands(operand, axes);
  const std::shared_ptr<Solver> solver = solvers.at(number);
  const std::lock_guard lock(solver->in_use);
  solver->expect_batch(matrices.size());
  const auto shape = result->dimensions();
  const std::size_t items =
      std::reduce(shape.begin(), shape.begin() + axes, std::size_t{1}, std::multiplies());
  const std::size_t length = result->element_count() / items;
  const bool takes_many = question == Question::solve || question == Question::sample;
  for (std::size_t first = 0, end = 1; first < items; first = end++) {
    const Values matrix = matrices.item(first, *result);
    Values given = operands.item(first, *result);
    // Vectors that follow one another go through one factor together.
    for (; takes_many && end < items && matrices.item(end, *result).data() == matrix.data() &&
           operands.item(end, *result).data() == given.data() + given.size();
         ++end)
      given = {given.data(), given.size() + length};
    const auto write = [&](Values found, std::size_t at, std::size_t size) {
      (result->element_type() == ffi::F64 ? put<double> : put<float>)(found, result->untyped_data(),
                                                                      at, size);
    };
    const std::vector<double> found = solver->answer(question, matrix, given);
    write(found, first * length, (end - first) * length);
    // One bad vector must not spoil the others.
    for (std::size_t at = first; found.empty() && end - first > 1 && at < end; ++at)
      write(solver->answer(question, matrix, operands.item(at, *result)), at * length, length);
  }
  return ffi::Error::Success();
} catch (const std::exception& error) {
  return ffi::Error::Internal(error.what());
}

XLA_FFI_DEFINE_HANDLER(handler, ask,
                       ffi::Ffi::Bind()
                           .Arg<ffi::AnyBuffer>()
                           .Arg<ffi::AnyBuffer>()
                           .Ret<ffi::AnyBuffer>()
                           .Attr<std::int64_t>("solver")
                           .Attr<std::int64_t>("question"));

}  // namespace

void bind_xla(nb::module_& m) {
  nb::enum_<Question>(m, "Question")
      .value("log_determinant", Question::log_determinant)
      .value("inverse", Question::inverse)
      .value("derivative", Question::derivative)
      .value("solve", Question::solve)
      .value("sample", Question::sample);
  nb::class_<Solver>(m, "XlaSolver").def_ro("factorizations", &Solver::factorizations);
  m.def("xla_handler", [] { return nb::capsule(reinterpret_cast<void*>(handler)); });
  m.def("xla_solver", [](const PyPattern& lower, Options options) {
    // XLA's threads cannot wait for Python.
    options.on_progress = {};
    options.on_message = [](Severity severity, std::string_view text) {
      if (severity == Severity::warning)
        std::fprintf(stderr, "starinv: warning: %s\n", std::string(text).c_str());
    };
    options.definite = true;
    options.symmetry = Symmetry::symmetric;
    std::shared_ptr<Solver> solver;
    {
      const nb::gil_scoped_release release;
      solver = std::make_shared<Solver>(view(lower), options);
    }
    return std::tuple(solver, solvers.add(solver));
  });
}
