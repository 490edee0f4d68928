// The C++ API, with arrays for matrices. The package's Python layer converts and checks them.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstring>
#include <utility>

#include "arrays.hpp"
#include "starinv/io.hpp"
#include "starinv/option_table.hpp"
#include "starinv/predictors.hpp"
#include "starinv/report.hpp"
#include "starinv/sandwich.hpp"
#include "starinv/selection.hpp"
#include "starinv/triangle.hpp"

using namespace starinv;

namespace {

template <class T>
using PyMatrix = std::tuple<PyPattern, Vector<T>, Symmetry>;
template <class T>
using PyKPoint = std::tuple<PyMatrix<T>, std::optional<PyMatrix<T>>, double>;
/// The row starts, the columns and the values.
template <class T>
using PyRows = std::tuple<Vector<Offset>, Vector<Index>, Vector<T>>;

using PyLists = std::tuple<Vector<Offset>, Vector<Index>>;

/// Kept until the call is over, since a warning may be turned into an exception.
thread_local std::vector<std::tuple<Severity, std::string>> pending_messages;
/// The library turns a callback's exception into an error of its own, so the original waits here.
thread_local std::exception_ptr pending_exception;

using ::view;

template <class T>
MatrixView<T> view(const PyMatrix<T>& m) {
  return {view(std::get<0>(m)), view(std::get<1>(m)), std::get<2>(m)};
}

template <class T>
RowsView<T> view(const PyRows<T>& b) {
  return {view(std::get<0>(b)), view(std::get<1>(b)), view(std::get<2>(b))};
}

ListsView view(const PyLists& lists) {
  return {view(std::get<0>(lists)), view(std::get<1>(lists))};
}

/// Calls take turns, and the one whose turn it is may need the GIL for a callback: so every
/// collective call goes through here.
template <class Body>
auto without_gil(Body body) {
  std::optional<decltype(body())> result;
  try {
    const nb::gil_scoped_release release;
    result.emplace(body());
  } catch (const Error&) {
    if (!pending_exception) throw;
  }
  if (pending_exception) std::rethrow_exception(std::exchange(pending_exception, nullptr));
  return std::move(*result);
}

/// Runs Python code for the library.
template <class Body>
auto call_back(Body body) {
  const nb::gil_scoped_acquire acquire;
  try {
    return body();
  } catch (const nb::python_error& error) {
    pending_exception = std::current_exception();
    throw Error(ErrorKind::system, std::string("ended by ") + nb::type_name(error.type()).c_str());
  }
}

template <class T>
nb::object to_numpy(std::vector<T> values) {
  auto* kept = new std::vector<T>(std::move(values));
  const nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
  return nb::cast(nb::ndarray<nb::numpy, T, nb::ndim<1>>(kept->data(), {kept->size()}, owner));
}

/// The values, rows and column starts.
template <class T>
nb::tuple to_numpy(Matrix<T> m) {
  return nb::make_tuple(to_numpy(std::move(m.values)), to_numpy(std::move(m.pattern.rows)),
                        to_numpy(std::move(m.pattern.column_starts)));
}

template <class T>
nb::list to_numpy_matrices(std::vector<Matrix<T>> matrices) {
  nb::list list;
  for (Matrix<T>& m : matrices) list.append(to_numpy(std::move(m)));
  return list;
}

/// The arrays and the symmetry.
template <class T>
nb::object with_mark(Matrix<T> m) {
  const Symmetry symmetry = m.symmetry;
  return nb::make_tuple(to_numpy(std::move(m)), symmetry);
}

void translate(const std::exception_ptr& thrown, void*) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::numerical) {
      const nb::object type = nb::module_::import_("numpy.linalg").attr("LinAlgError");
      const nb::object raised = type(error.what());
      raised.attr("rows") = std::vector(error.rows().begin(), error.rows().end());
      PyErr_SetObject(type.ptr(), raised.ptr());
    } else if (error.kind() == ErrorKind::input) {
      PyErr_SetString(PyExc_ValueError, error.what());
    } else {
      const bool memory = std::string_view(error.what()).find("memory") != std::string_view::npos;
      PyErr_SetString(memory ? PyExc_MemoryError : PyExc_RuntimeError, error.what());
    }
  }
}

using SupernodeFields = std::tuple<Index, Index, Index, double, int, Index>;
using PyPriority = std::function<std::vector<double>(std::vector<SupernodeFields>)>;

/// Takes the tree and the grid's rows and columns. Gives a row and a column for each supernode.
using PyMapping =
    std::function<std::vector<std::tuple<int, int>>(std::vector<SupernodeFields>, int, int)>;

std::vector<SupernodeFields> fields_of(std::span<const Supernode> tree) {
  std::vector<SupernodeFields> fields;
  fields.reserve(tree.size());
  for (const Supernode& s : tree)
    fields.emplace_back(s.parent, s.width, s.height, s.flops, s.rank, s.subtree);
  return fields;
}

using PyProgress = std::function<void(std::string_view, double)>;

/// Python handles signals in the main thread alone, and only when it is given the chance.
ProgressHandler progress_handler(std::optional<PyProgress> show) {
  return [show = std::move(show)](std::string_view phase, double fraction) {
    if (!show && syscall(SYS_gettid) != getpid()) return;
    call_back([&] {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      if (show) (*show)(phase, fraction);
    });
  };
}

/// mpi4py's handle of a communicator, and how its MPI describes itself.
using PyComm = std::tuple<MPI_Fint, std::string>;

/// The handle of another MPI would end the process.
MPI_Comm communicator_of(const PyComm& comm) {
  const auto& [handle, theirs] = comm;
  std::string own(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
#ifdef OPEN_MPI
  // Another MPI may have taken over our calls, and would write a longer text.
  const bool same_kind = theirs.starts_with("Open MPI");
#else
  const bool same_kind = !theirs.starts_with("Open MPI");
#endif
  int length = 0;
  int started = 0;
  if (same_kind) {
    MPI_Get_library_version(own.data(), &length);
    MPI_Initialized(&started);
  }
  if (started != 0 && std::strcmp(own.c_str(), theirs.c_str()) == 0) return MPI_Comm_f2c(handle);
  throw Error(ErrorKind::input,
              "mpi4py runs on another MPI than StarInv, namely " +
                  theirs.substr(0, theirs.find_first_of(",\n")) +
                  "; build it on StarInv's, with: pip install --no-binary mpi4py mpi4py");
}

Options make_options(const std::optional<PyComm>& comm, std::optional<PyProgress> progress) {
  Options options{.communicator = comm ? communicator_of(*comm) : MPI_COMM_NULL};
  options.on_message = [](Severity severity, std::string_view text) {
    if (severity != Severity::detail) pending_messages.emplace_back(severity, text);
  };
  options.on_progress = progress_handler(std::move(progress));
  return with_environment(std::move(options));
}

PriorityFunction priority_function(const PyPriority& function) {
  return [function](std::span<const Supernode> tree) {
    return call_back([&] { return function(fields_of(tree)); });
  };
}

void set_priority_function(Options& options, const PyPriority& function) {
  options.priority = Priority::custom;
  options.priority_function = priority_function(function);
}

void set_factor_priority_function(Options& options, const PyPriority& function) {
  options.factor_priority = Priority::custom;
  options.factor_priority_function = priority_function(function);
}

void set_mapping_function(Options& options, const PyMapping& function) {
  options.mapping = Mapping::custom;
  options.mapping_function = [function](std::span<const Supernode> tree, Grid grid) {
    const auto pairs =
        call_back([&] { return function(fields_of(tree), grid.rows, grid.columns); });
    std::vector<GridPlace> places;
    places.reserve(pairs.size());
    for (const auto& [row, column] : pairs) places.push_back({row, column});
    return places;
  };
}

void bind_options(nb::module_& m) {
  nb::enum_<Symmetry>(m, "Symmetry")
      .value("general", Symmetry::general)
      .value("symmetric", Symmetry::symmetric)
      .value("hermitian", Symmetry::hermitian);
  nb::enum_<KeepFactor>(m, "KeepFactor").value("no", KeepFactor::no).value("yes", KeepFactor::yes);
  nb::enum_<Severity>(m, "Severity")
      .value("note", Severity::note)
      .value("warning", Severity::warning);
  nb::enum_<OptionGroup>(m, "OptionGroup")
      .value("matrix", OptionGroup::matrix)
      .value("analysis", OptionGroup::analysis)
      .value("execution", OptionGroup::execution)
      .value("density_solver", OptionGroup::density_solver)
      .value("density_call", OptionGroup::density_call);
  nb::class_<OptionInfo>(m, "OptionInfo")
      .def_ro("name", &OptionInfo::name)
      .def_ro("group", &OptionInfo::group)
      .def_ro("words", &OptionInfo::words);
  m.def("option_table", option_table);
  nb::class_<Options>(m, "Options")
      .def("set", &Options::set)
      .def("set_permutation",
           [](Options& self, const Vector<Index>& rows) {
             self.ordering = Ordering::given;
             self.permutation.assign(rows.data(), rows.data() + rows.size());
           })
      .def("set_priority_function", set_priority_function)
      .def("set_factor_priority_function", set_factor_priority_function)
      .def("set_mapping_function", set_mapping_function);
  m.def("make_options", make_options, nb::arg().none(), nb::arg().none());
}

template <class Result>
std::string report_json(const Result& result) {
  return without_gil([&] { return report_of(result).json(); });
}

/// The calls that take an operand of scalars U.
template <class T, class U>
void bind_operands(nb::class_<Factorization<T>>& factor, nb::class_<SelectedInverse<T>>& inverse) {
  factor
      .def("solve",
           [](const Factorization<T>& self, const Vector<U>& b, Index sides) {
             return to_numpy(without_gil([&] { return self.solve(view(b), sides); }));
           })
      .def("predictor_variances",
           [](Factorization<T>& self, const PyRows<U>& b, KeepFactor keep) {
             return to_numpy(without_gil([&] { return predictor_variances(self, view(b), keep); }));
           })
      .def("between", [](const Factorization<T>& self, const std::vector<PyMatrix<U>>& middles,
                         bool derivative, const PyPattern& positions) {
        std::vector<MatrixView<U>> views;
        views.reserve(middles.size());
        for (const PyMatrix<U>& middle : middles) views.push_back(view(middle));
        const auto compute =
            derivative ? selected_inverse_derivatives<T, U> : selected_sandwiches<T, U>;
        nb::list all;
        for (auto& values : without_gil([&] { return compute(self, views, view(positions)); }))
          all.append(to_numpy(std::move(values)));
        return all;
      });
  inverse.def("predictor_variances", [](const SelectedInverse<T>& self, const PyRows<U>& b) {
    return to_numpy(without_gil([&] { return self.predictor_variances(view(b)); }));
  });
}

template <class T>
void bind_results(nb::module_& m, const char* factor_name, const char* inverse_name) {
  using Factor = Factorization<T>;
  nb::class_<Factor> factor(m, factor_name);
  factor.def("log_abs_det", &Factor::log_abs_det)
      .def("det_phase", &Factor::det_phase)
      .def("condition", [](const Factor& self) { return self.statistics().condition_estimate; })
      .def("inertia",
           [](const Factor& self) {
             const std::optional<Inertia> i = self.inertia();
             return i ? nb::object(nb::make_tuple(i->positive, i->negative, i->zero)) : nb::none();
           })
      .def("sample",
           [](const Factor& self, Index count, std::uint64_t seed) {
             return to_numpy(without_gil([&] { return self.sample(count, seed); }));
           })
      .def("sample_from",
           [](const Factor& self, const Vector<T>& noise, Index count) {
             return to_numpy(without_gil([&] { return self.sample_from(view(noise), count); }));
           })
      .def("matrix", [](const Factor& self) { return with_mark(self.matrix()); })
      .def("entries",
           [](Factor& self, KeepFactor keep, const PyPattern& positions) {
             return to_numpy(
                 without_gil([&] { return inverse_entries(self, view(positions), keep); }));
           })
      .def("diagonal",
           [](Factor& self, KeepFactor keep) {
             return to_numpy(without_gil([&] { return inverse_diagonal(self, keep); }));
           })
      .def("blocks",
           [](Factor& self, const PyLists& given, KeepFactor keep) {
             const ListsView sets = view(given);
             return to_numpy(without_gil(
                 [&] { return inverse_blocks(self, sets.starts, sets.indices, keep); }));
           })
      .def("report", report_json<Factor>)
      .def("invert", [](Factor& self, KeepFactor keep) {
        return without_gil([&] { return self.invert(keep); });
      });

  using Inverse = SelectedInverse<T>;
  nb::class_<Inverse> inverse(m, inverse_name);
  inverse.def("report", report_json<Inverse>)
      .def("row_error", [](const Inverse& self) { return self.check().row_error; })
      .def("measured_error", [](const Inverse& self) { return self.check().measured_error; })
      .def("error_estimate", [](const Inverse& self) { return self.check().error_estimate; })
      .def("row_errors", [](const Inverse& self) { return to_numpy(self.row_errors()); })
      .def("diagonal",
           [](const Inverse& self) {
             return to_numpy(without_gil([&] { return self.diagonal(); }));
           })
      .def("entries", [](const Inverse& self, const PyPattern& positions) {
        return to_numpy(without_gil([&] { return self.entries(view(positions)); }));
      });

  bind_operands<T, T>(factor, inverse);
  if constexpr (!std::is_same_v<T, Complex>) bind_operands<T, Complex>(factor, inverse);
}

/// Every rank has the whole matrix, and judges it alone.
template <class T>
nb::object half(const PyMatrix<T>& a, const Options& options, std::string_view name,
                double epsilon) {
  Options alone{.threads = options.threads, .on_message = options.on_message};
  alone.symmetry = options.symmetry;
  auto lower = without_gil([&] { return symmetric_half(view(a), alone, name, epsilon); });
  return lower ? with_mark(std::move(*lower)) : nb::none();
}

nb::object read_file(const nb::bytes& path, const Options& options) {
  const std::string name(path.c_str(), path.size());
  const ReadOptions reading{.symmetry = options.symmetry, .on_message = options.on_message};
  AnyMatrix any = without_gil([&] { return read_matrix(name, reading); });
  return std::visit([](auto& m) { return with_mark(std::move(m)); }, any);
}

/// Of a whole pattern: the rows and the column starts.
nb::tuple with_transposes(const PyPattern& a) {
  Pattern both = without_gil([&] { return symmetric_pattern(view(a), Symmetry::general); });
  return nb::make_tuple(to_numpy(std::move(both.rows)), to_numpy(std::move(both.column_starts)));
}

Analysis analyze(const PyPattern& a, const Options& options,
                 const std::vector<PyPattern>& positions, const PyLists& blocks,
                 const PyLists& predictors,
                 const std::variant<PyRows<double>, PyRows<Complex>>& constraints) {
  Request request{.blocks = view(blocks), .predictors = view(predictors)};
  for (const PyPattern& pattern : positions) request.positions.push_back(view(pattern));
  std::visit([&](const auto& rows) { request.constraints = view(rows); }, constraints);
  return without_gil([&] { return Analysis(view(a), options, request); });
}

template <class T>
std::vector<Factorization<T>> factorize_many(const Analysis& analysis,
                                             const std::vector<PyMatrix<T>>& all) {
  std::vector<MatrixView<T>> views;
  views.reserve(all.size());
  for (const PyMatrix<T>& a : all) views.push_back(view(a));
  return without_gil([&] { return analysis.factorize_many(views); });
}

template <class T>
nb::tuple density(DensitySolver& solver, const std::vector<PyKPoint<T>>& given,
                  const Options& solver_options, const DensityOptions& options) {
  std::vector<KPoint<T>> k_points;
  for (const auto& [hamiltonian, overlap, weight] : given) {
    k_points.push_back({view(hamiltonian), std::nullopt, weight});
    if (overlap) k_points.back().overlap = view(*overlap);
  }
  Density<T> d =
      without_gil([&] { return solver.solve(std::span<const KPoint<T>>(k_points), options); });
  const std::string report =
      without_gil([&] { return report_of(d, k_points[0], solver_options, options).json(); });
  return nb::make_tuple(to_numpy_matrices(std::move(d.density)),
                        to_numpy_matrices(std::move(d.energy_density)),
                        to_numpy_matrices(std::move(d.free_energy_density)), d.mu, d.electrons,
                        d.band_energy, d.free_energy, report);
}

void bind_density(nb::module_& m) {
  nb::class_<DensityOptions>(m, "DensityOptions")
      .def("__init__",
           [](DensityOptions* self) {
             new (self) DensityOptions(with_environment(DensityOptions{}));
           })
      .def("set", &DensityOptions::set)
      .def_rw("free_energy_density", &DensityOptions::free_energy_density)
      .def_rw("temperature", &DensityOptions::temperature)
      .def_rw("electrons", &DensityOptions::electrons, nb::for_setter(nb::arg().none()))
      .def_rw("mu", &DensityOptions::mu, nb::for_setter(nb::arg().none()));
  nb::class_<DensitySolver>(m, "DensitySolver")
      .def("solve_real", density<double>)
      .def("solve_complex", density<Complex>);
  m.def("density_solver",
        [](const Options& options) { return without_gil([&] { return DensitySolver(options); }); });
}

}  // namespace

// NOLINTNEXTLINE(performance-unnecessary-value-param): the macro chooses the signature.
NB_MODULE(_core, m) {
  // An analysis that a script holds to its end, with a callback, is no leak.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate);
  m.def("take_messages", [] { return std::exchange(pending_messages, {}); });
  bind_options(m);
  bind_results<double>(m, "RealFactorization", "RealInverse");
  bind_results<Complex>(m, "ComplexFactorization", "ComplexInverse");
  nb::class_<Analysis>(m, "Analysis")
      .def("tree",
           [](const Analysis& self) { return without_gil([&] { return fields_of(self.tree()); }); })
      .def("permutation",
           [](const Analysis& self) {
             return to_numpy(without_gil([&] { return self.permutation(); }));
           })
      .def("factorize_many", factorize_many<double>)
      .def("factorize_many", factorize_many<Complex>);
  m.def("analyze", analyze);
  m.def("symmetric_half", half<double>);
  m.def("symmetric_half", half<Complex>);
  m.def("read_matrix", read_file);
  m.attr("version") = STARINV_VERSION;
  m.def("with_transposes", with_transposes);
  bind_density(m);
#ifdef STARINV_XLA
  bind_xla(m);
#endif
}
