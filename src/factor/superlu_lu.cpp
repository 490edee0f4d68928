#include "factor/superlu_lu.hpp"

#include <superlu_ddefs.h>
#include <superlu_zdefs.h>

#include <limits>
#include <numeric>
#include <type_traits>

#include "base/address_space.hpp"
#include "base/fail.hpp"
#include "base/parallel.hpp"
#include "factor/superlu_memory.hpp"
#include "kernels/blas_vendor.hpp"

namespace starinv {
namespace {

// In 9.0 and 9.1 the driver, not pxdistribute, makes some of the arrays that xDestroy_LU frees.
#define STARINV_SUPERLU_DRIVER_FLATTENS \
  (SUPERLU_DIST_MAJOR_VERSION == 9 && SUPERLU_DIST_MINOR_VERSION < 2)

/// An entry of a permutation: int_t before 9.2, and int since.
using Position = std::remove_pointer_t<decltype(dScalePermstruct_t::perm_c)>;

template <class T>
struct Routines;

template <>
struct Routines<double> {
  using Factors = dLUstruct_t;
  using Permutations = dScalePermstruct_t;
  static constexpr Dtype_t type = SLU_D;
  static constexpr char letter = 'd';
  static constexpr auto create = dLUstructInit;
  static constexpr auto gather = pdCompRow_loc_to_CompCol_global;
  static constexpr auto distribute = pddistribute;
  static constexpr auto factor = pdgstrf;
  static constexpr auto clear = dDestroy_LU;
  static constexpr auto destroy = dLUstructFree;
#if STARINV_SUPERLU_DRIVER_FLATTENS
  static constexpr auto flatten = pdflatten_LDATA;
  static constexpr auto plan_solves = dtrs_compute_communication_structure;
#endif
};

template <>
struct Routines<Complex> {
  using Factors = zLUstruct_t;
  using Permutations = zScalePermstruct_t;
  static constexpr Dtype_t type = SLU_Z;
  static constexpr char letter = 'z';
  static constexpr auto create = zLUstructInit;
  static constexpr auto gather = pzCompRow_loc_to_CompCol_global;
  static constexpr auto distribute = pzdistribute;
  static constexpr auto factor = pzgstrf;
  static constexpr auto clear = zDestroy_LU;
  static constexpr auto destroy = zLUstructFree;
#if STARINV_SUPERLU_DRIVER_FLATTENS
  static constexpr auto flatten = pzflatten_LDATA;
  static constexpr auto plan_solves = ztrs_compute_communication_structure;
#endif
};

/// Most flops are in large products outside SuperLU_DIST's OpenMP regions, so the BLAS gets the
/// cores. Idle threads of both kinds spin, so OpenMP stays at the one thread of every public call.
class BlasThreads {
 public:
  explicit BlasThreads(int threads) { set_blas_threads(std::min(threads, available_processors())); }
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;
  ~BlasThreads() { set_blas_threads(blas_); }

 private:
  int blas_ = blas_threads();
};

/// SuperLU_DIST overflows silently, and ends the process when an allocation fails.
void require_room(const Layout& layout, Offset entries, Offset scalar_bytes, int threads) {
  const Structure& structure = layout.structure();
  const Grid grid = layout.options().grid;
  Offset front = 0;
  for (Index k = 0; k < structure.supernodes(); ++k)
    front = std::max<Offset>(front, structure.width(k) + structure.height(k));
  const Offset update =
      (front / grid.rows + MAX_SUPER_SIZE) * (front / grid.columns + MAX_SUPER_SIZE);
  // It starts with room for five indices an entry, and its supernodes are narrower than ours.
  const Offset indices = std::max(5 * entries, 4 * (structure.row_starts.back() + structure.n()));
  if (std::max(indices, update) > std::numeric_limits<int_t>::max()) {
    fail(ErrorKind::input,
         "the matrix is too large for the 32-bit indices of SuperLU_DIST: use {}a build of it with "
         "64-bit indices, or the ldlt factorizer if the matrix is symmetric or Hermitian",
         indices < update ? "more ranks, " : "");
  }
  // A quarter more, since the estimate is not a bound.
  const std::size_t bytes = superlu_bytes(layout, entries, scalar_bytes) * 5 / 4 +
                            update * scalar_bytes + indices * sizeof(int_t) +
                            stack_bytes(threads - 1);
  require_address_space(bytes, "SuperLU_DIST");
  const Pages trial(bytes);  // Untouched pages cost nothing, and a refusal is an error of ours.
}

superlu_dist_options_t options_without_pivoting() {
  superlu_dist_options_t options{};
  set_default_options_dist(&options);
  options.Equil = NO;
  options.RowPerm = NOROWPERM;
  options.ColPerm = MY_PERMC;
  options.ReplaceTinyPivot = YES;
  options.PrintStat = NO;
  return options;
}

}  // namespace

SuperluSizes superlu_sizes() {
  superlu_dist_options_t options = options_without_pivoting();
  return {static_cast<Index>(sp_ienv_dist(2, &options)),
          static_cast<Index>(sp_ienv_dist(3, &options)), sizeof(int_t),
          100 * SUPERLU_DIST_MAJOR_VERSION + SUPERLU_DIST_MINOR_VERSION >= 802};
}

/// The steps of the driver pxgssvx are called one by one, since it offers no choice of the
/// threshold for tiny pivots: its own is 6e-8 of the norm.
template <class T>
struct SuperluFactors<T>::Native {
  using Call = Routines<T>;

  Native(Index order, Grid shape, MPI_Comm communicator) : n(order) {
    superlu_gridinit(communicator, shape.rows, shape.columns, &grid);
    Call::create(n, &factors);
    factors.dt = Call::letter;
    PStatInit(&statistics);
  }
  Native(const Native&) = delete;
  Native& operator=(const Native&) = delete;
  ~Native() {
    PStatFree(&statistics);
    if (distributed) Call::clear(n, &grid, &factors);
    Call::destroy(&factors);
    superlu_gridexit(&grid);
  }

  /// Every rank does all of it. Postorders `positions`.
  Glu_freeable_t find_structure(SuperMatrix& matrix, Position* positions) {
    SuperMatrix whole;
    SuperMatrix ordered;
    Call::gather(0, &matrix, &grid, &whole);
    sp_colorder(&options, &whole, positions, factors.etree, &ordered);
    const auto& store = *static_cast<NCPformat*>(ordered.Store);
    for (int_t e = 0; e < store.nnz; ++e) store.rowind[e] = positions[store.rowind[e]];
    Glu_freeable_t structure{};
    const int_t status = symbfact(&options, grid.iam, &ordered, positions, factors.etree,
                                  factors.Glu_persist, &structure);
    Destroy_CompCol_Permuted_dist(&ordered);
    Destroy_CompCol_Matrix_dist(&whole);
    if (status > 0) fail(ErrorKind::system, "SuperLU_DIST ran out of memory in its analysis");
    return structure;
  }

  void load(Matrix<T> transposed, std::vector<Position>& positions, const Comm& comm) {
    const Pattern& own = transposed.pattern;
    std::vector<int_t> starts(own.column_starts.begin(), own.column_starts.end());
    std::vector<int_t> columns(own.rows.begin(), own.rows.end());
    std::vector<Position> identity(n);
    std::iota(identity.begin(), identity.end(), 0);
    NRformat_loc store{starts.back(), own.columns(), own.first_column, transposed.values.data(),
                       starts.data(), columns.data()};
    SuperMatrix matrix{SLU_NR_loc, Call::type, SLU_GE, n, n, &store};
    comm.agree();
    Glu_freeable_t structure = find_structure(matrix, positions.data());
    const std::unique_ptr<Glu_freeable_t, decltype(&symbfact_SubFree)> guard(&structure,
                                                                             symbfact_SubFree);
    comm.agree();
    for (int_t& column : columns) column = positions[column];
    typename Call::Permutations permutations{NOEQUIL, nullptr, nullptr, identity.data(),
                                             positions.data()};
    Call::distribute(&options, n, &matrix, &permutations, &structure, &factors, &grid);
#if STARINV_SUPERLU_DRIVER_FLATTENS
    Call::flatten(&options, n, &factors, &grid, &statistics);
    std::vector<int> every_supernode(factors.Glu_persist->supno[n - 1] + 1, 1);
    Call::plan_solves(&options, n, &factors, &permutations, every_supernode.data(), &grid,
                      &statistics);
#endif
    distributed = true;
  }

  void factor() {
    // Its threshold is the norm times the rounding error of single precision.
    const double norm = replaced_pivot / (std::numeric_limits<float>::epsilon() / 2);
    int status = 0;
    Call::factor(&options, n, n, norm, &factors, &grid, &statistics, &status);
    if (status != 0) fail(ErrorKind::system, "SuperLU_DIST failed with status {}", status);
  }

  bool in_row(Index s) const { return s % grid.nprow == grid.iam / grid.npcol; }
  bool in_column(Index s) const { return s % grid.npcol == grid.iam % grid.npcol; }

  /// The blocks of L in a block column are one array by columns, the diagonal block first.
  const int_t* lower_indices(Index s) const {
    return in_column(s) ? factors.Llu->Lrowind_bc_ptr[s / grid.npcol] : nullptr;
  }
  const T* lower_values(Index s) const {
    return reinterpret_cast<const T*>(factors.Llu->Lnzval_bc_ptr[s / grid.npcol]);
  }
  Index lower_height(Index s) const { return lower_indices(s)[1]; }

  /// The blocks of U in a block row hold each column from its first entry to the row's end.
  const int_t* upper_indices(Index s) const {
    return in_row(s) ? factors.Llu->Ufstnz_br_ptr[s / grid.nprow] : nullptr;
  }
  const T* upper_values(Index s) const {
    return reinterpret_cast<const T*>(factors.Llu->Unzval_br_ptr[s / grid.nprow]);
  }

  Index n;
  superlu_dist_options_t options = options_without_pivoting();
  gridinfo_t grid{};
  typename Call::Factors factors{};
  SuperLUStat_t statistics{};
  bool distributed = false;
};

template <class T>
SuperluFactors<T>::SuperluFactors(Matrix<T> transposed, const Layout& layout, const Comm& comm,
                                  int threads) {
  const Structure& structure = layout.structure();
  std::vector<Position> postordered(structure.position.begin(), structure.position.end());
  ensure_mpi();
  require_room(layout, comm.sum(transposed.pattern.column_starts.back()), sizeof(T), threads);
  const BlasThreads cores(threads);
  comm.agree();
  native_ = std::make_unique<Native>(structure.n(), layout.options().grid,
                                     comm.size() > 1 ? comm.handle() : MPI_COMM_SELF);
  native_->load(std::move(transposed), postordered, comm);
  native_->factor();

  replaced_pivots_ = native_->statistics.TinyPivots;
  const Glu_persist_t& partition = *native_->factors.Glu_persist;
  first_.assign(partition.xsup, partition.xsup + partition.supno[structure.n() - 1] + 2);
  positions_.resize(structure.n());
  for (Index j = 0; j < structure.n(); ++j) positions_[postordered[j]] = structure.position[j];
}

template <class T>
SuperluFactors<T>::~SuperluFactors() = default;

template <class T>
std::vector<T> SuperluFactors<T>::own_pivots() const {
  std::vector<T> pivots = large_vector<T>(positions_.size());
  for (Index s = 0; s < supernodes(); ++s) {
    if (!native_->in_row(s) || !native_->in_column(s)) continue;
    const Offset step = native_->lower_height(s) + 1;
    for (Index j = first(s); j < first(s + 1); ++j)
      pivots[j] = native_->lower_values(s)[(j - first(s)) * step];
  }
  return pivots;
}

template <class T>
void SuperluFactors<T>::lower_lines(Index s, std::vector<Line<T>>& lines) const {
  lines.clear();
  const int_t* header = native_->lower_indices(s);
  if (header == nullptr) return;
  const int_t* next = header + BC_HEADER;
  const T* values = native_->lower_values(s);
  const Index height = native_->lower_height(s);
  for (int_t block = 0; block < header[0]; ++block) {
    const int_t rows = next[1];
    next += LB_DESCRIPTOR;
    for (int_t r = 0; r < rows; ++r) {
      const auto row = static_cast<Index>(*next++);
      lines.push_back({row, first(s), std::min(row, first(s + 1)), height, values++});
    }
  }
}

template <class T>
void SuperluFactors<T>::upper_lines(Index s, std::vector<Line<T>>& lines) const {
  lines.clear();
  const Index end = first(s + 1);
  if (native_->in_row(s) && native_->in_column(s)) {
    const Offset height = native_->lower_height(s);
    for (Index j = first(s) + 1; j < end; ++j)
      lines.push_back({j, first(s), j, 1, native_->lower_values(s) + (j - first(s)) * height});
  }
  const int_t* header = native_->upper_indices(s);
  if (header == nullptr) return;
  const int_t* next = header + BR_HEADER;
  const T* values = native_->upper_values(s);
  for (int_t block = 0; block < header[0]; ++block) {
    const auto columns = static_cast<Index>(next[0]);
    next += UB_DESCRIPTOR;
    for (Index j = first(columns); j < first(columns + 1); ++j) {
      const auto begin = static_cast<Index>(*next++);
      if (begin < end) lines.push_back({j, begin, end, 1, values});
      values += end - begin;
    }
  }
}

STARINV_INSTANTIATE_CLASS(SuperluFactors);

}  // namespace starinv
