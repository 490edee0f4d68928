// MATLAB's files, through matio.
#include <matio.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <mutex>

#include "io/formats.hpp"
#include "io/matlab_guard.hpp"
#include "io/number_array.hpp"
#include "io/numbers.hpp"
#include "io/unpack.hpp"

namespace starinv::io {
namespace {

struct Matio {
  LoadedLibrary library{STARINV_MATIO};
  STARINV_LOADED(Mat_Close);
  STARINV_LOADED(Mat_LogInitFunc);
  STARINV_LOADED(Mat_Open);
  STARINV_LOADED(Mat_SizeOf);
  STARINV_LOADED(Mat_VarFree);
  STARINV_LOADED(Mat_VarGetNumberOfFields);
  STARINV_LOADED(Mat_VarGetStructFieldByIndex);
  STARINV_LOADED(Mat_VarGetStructFieldnames);
  STARINV_LOADED(Mat_VarReadDataAll);
  STARINV_LOADED(Mat_VarReadNextInfo);
};

const Matio& matio() {
  static const Matio loaded;
  return loaded;
}

/// Neither matio nor HDF5 may run on two threads.
std::mutex matio_mutex;
/// matio's first complaint about the file in hand.
std::array<char, 200> complaint;

void keep_complaint(int level, const char* text) {
  const bool grave = (level & (MATIO_LOG_LEVEL_ERROR | (MATIO_LOG_LEVEL_CRITICAL))) != 0;
  if (grave && complaint[0] == 0) std::snprintf(complaint.data(), complaint.size(), "%s", text);
}

NumberType type_of(matio_types type) {
  using enum NumberType::Kind;
  const auto bytes = static_cast<int>(matio().Mat_SizeOf(type));
  if (type == MAT_T_DOUBLE || type == MAT_T_SINGLE) return {real, bytes};
  const bool has_sign =
      type == MAT_T_INT8 || type == MAT_T_INT16 || type == MAT_T_INT32 || type == MAT_T_INT64;
  return {has_sign ? signed_integer : unsigned_integer, bytes};
}

class MatlabFile {
 public:
  explicit MatlabFile(ByteSource& source) : source_(source) {
    complaint[0] = 0;
    // The text is const only in newer versions of matio.
    matio().Mat_LogInitFunc("starinv", [](int level, auto* text) { keep_complaint(level, text); });
    if (!is_hdf5(source)) {
      find_variables(plain_variables(source).path().c_str());
      // Else a damaged variable could leave another as the only one.
      if (complaint[0] != 0) refuse();
    } else if (first_missed(Access::read)) {
      // matio gets stuck at a function handle or an old object, so it is given a copy without them.
      if (const std::optional<std::string> name = first_missed(Access::change)) {
        fail(ErrorKind::input,
             "{}: the variable {} is damaged, or holds a function or an object beside a sparse "
             "matrix: save the matrix by itself",
             source.name(), quote(*name));
      }
    }
    load_chosen();
  }

  void list(const EntrySink& sink) const {
    const auto* split = static_cast<const mat_complex_split_t*>(sparse_->data);
    const bool complex = header.field == Field::complex;
    const auto number = [&](const void* array, Offset k) {
      return type_.value_at(static_cast<const char*>(array) + k * type_.bytes).real();
    };
    for (Index j = 0; j < header.n; ++j) {
      for (Offset k = sparse_->jc[j]; k < sparse_->jc[j + 1]; ++k) {
        sink(sparse_->ir[k], j,
             complex ? Complex(number(split->Re, k), number(split->Im, k))
                     : Complex(number(sparse_->data, k)));
      }
    }
  }

  Header header;

 private:
  [[noreturn]] void refuse() const {
    fail(ErrorKind::input, "{}: the MATLAB data is truncated or damaged{}", source_.name(),
         complaint[0] == 0 ? "" : fmt::format(" ({})", complaint.data()));
  }

  void find_variables(const char* path) {
    file_.reset(matio().Mat_Open(path, MAT_ACC_RDONLY));
    if (!file_) refuse();
    while (matvar_t* variable = matio().Mat_VarReadNextInfo(file_.get())) {
      variables_.emplace_back(variable, matio().Mat_VarFree);
      if (variable->name != nullptr) find_matrices(variable, variable->name);
    }
  }

  /// Opens a file of version 7.3. Gives a variable with a sparse matrix that matio did not reach.
  std::optional<std::string> first_missed(Access access) {
    candidates_.clear();
    matrices_.clear();
    variables_.clear();
    file_.reset();
    hdf5_.reset();
    const NamedBytes named(source_, access);
    if (access == Access::change)
      Hdf5File(matio().library, named.path(), access).remove_all_but_holders();
    hdf5_.emplace(matio().library, named.path(), Access::read);
    if (!hdf5_->is_open()) refuse();
    find_variables(named.path());
    std::vector<std::string> missed = hdf5_->holders();
    for (const auto& variable : variables_) {
      if (variable->name != nullptr) std::erase(missed, variable->name);
    }
    return missed.empty() ? std::nullopt : std::optional(missed[0]);
  }

  void find_matrices(matvar_t* variable, const std::string& name) {
    if (variable == nullptr || variable->rank != 2 || variable->dims == nullptr) return;
    if (variable->class_type == MAT_C_SPARSE) {
      matrices_.push_back(variable);
      candidates_.push_back(
          {name, source_.expected().is_likely(static_cast<Offset>(variable->dims[0]),
                                              static_cast<Offset>(variable->dims[1]))});
    }
    if (variable->class_type != MAT_C_STRUCT || variable->data == nullptr ||
        variable->dims[0] != 1 || variable->dims[1] != 1)
      return;
    char* const* fields = matio().Mat_VarGetStructFieldnames(variable);
    for (unsigned k = 0; k < matio().Mat_VarGetNumberOfFields(variable); ++k)
      find_matrices(matio().Mat_VarGetStructFieldByIndex(variable, k, 0), name + '.' + fields[k]);
  }

  /// The SuiteSparse collection keeps its matrix in Problem.A, and others beside it.
  void pass_over_companions() {
    const auto is_main = [](const Candidate& one) { return one.name == "Problem.A"; };
    if (source_.expected().wide || std::ranges::none_of(candidates_, is_main)) return;
    for (Candidate& one : candidates_) {
      if (one.name.starts_with("Problem.")) one.likely = is_main(one);
    }
  }

  void load_chosen() {
    pass_over_companions();
    const std::size_t chosen = source_.choose(candidates_, "sparse matrix");
    if (hdf5_) UnpackLimit(source_).expect(hdf5_->bytes_of(candidates_[chosen].name));
    matvar_t* variable = matrices_[chosen];
    complaint[0] = 0;
    const int status = matio().Mat_VarReadDataAll(file_.get(), variable);
    sparse_ = static_cast<const mat_sparse_t*>(variable->data);
    if (status != 0 || complaint[0] != 0 || sparse_ == nullptr) refuse();
    const std::size_t columns = variable->dims[1];
    if (sparse_->jc == nullptr || sparse_->njc <= columns || sparse_->jc[0] != 0 ||
        !std::is_sorted(sparse_->jc, sparse_->jc + columns + 1))
      refuse();
    const Offset entries = sparse_->jc[columns];
    type_ = type_of(variable->data_type);
    if (entries > 0 &&
        (entries > std::min(sparse_->nir, sparse_->ndata) || sparse_->ir == nullptr ||
         sparse_->data == nullptr || !type_.is_supported()))
      refuse();
    header = binary_header(static_cast<Offset>(variable->dims[0]), static_cast<Offset>(columns),
                           entries, source_);
    if (variable->isComplex != 0) header.field = Field::complex;
  }

  ByteSource& source_;
  std::lock_guard<std::mutex> lock_{matio_mutex};
  std::optional<Hdf5File> hdf5_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_{nullptr, matio().Mat_Close};
  std::vector<std::unique_ptr<matvar_t, void (*)(matvar_t*)>> variables_;
  std::vector<Candidate> candidates_;
  std::vector<matvar_t*> matrices_;  ///< By candidate.
  const mat_sparse_t* sparse_ = nullptr;
  NumberType type_;
};

}  // namespace

OpenFile open_matlab(ByteSource& source) {
  const auto file = std::make_shared<const MatlabFile>(source);
  return by_list(file->header, [file](const EntrySink& sink) { file->list(sink); });
}

}  // namespace starinv::io
