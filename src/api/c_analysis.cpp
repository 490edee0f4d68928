// The C API's request and analysis.
#include <array>

#include "api/c_handles.hpp"
#include "sparse/predictors.hpp"

using namespace starinv;
using namespace starinv::c;

namespace {

/// The caller's lists. Only the analysis knows their index base, but the first start must be that.
struct KeptLists {
  std::vector<Index> starts;
  std::vector<Index> indices;

  KeptLists() = default;
  KeptLists(Index lists, const Index* given_starts, const Index* given_indices) {
    if (lists < 0) fail(ErrorKind::input, "the number of lists cannot be negative");
    if (lists == 0) return;
    starts = large_copy(array<const Index>(given_starts, std::size_t{1} + lists, "starts"));
    if (!std::ranges::is_sorted(starts) || starts[0] < 0)
      fail(ErrorKind::input, "the starts decrease");
    indices = large_copy(array<const Index>(given_indices, starts.back() - starts[0], "indices"));
  }

  Index size() const { return std::max(0, count(starts) - 1); }
  Pattern from(int base) const { return lists_from(size(), starts.data(), indices.data(), base); }
};

}  // namespace

struct starinv_request {
  std::vector<KeptLists> positions;
  KeptLists blocks;
  KeptLists predictors;
  KeptLists constraints;
  std::variant<std::vector<double>, std::vector<Complex>> weights;
  std::vector<Index> permutation;
};

namespace {

template <class T>
int set_constraints(starinv_request* request, Index rows, const Index* starts, const Index* indices,
                    const double* values) {
  return status_of([&] {
    KeptLists lists(rows, starts, indices);
    required(request, "request").weights =
        large_copy(array<const T>(values, lists.indices.size(), "values"));
    request->constraints = std::move(lists);
  });
}

Analysis analysis_for(const Columns& columns, Options options, const starinv_request& given) {
  std::deque<Pattern> held;
  const auto lists = [&](const KeptLists& kept) {
    const Pattern& pattern = held.emplace_back(kept.from(columns.base));
    return ListsView{pattern.column_starts, pattern.rows};
  };
  Request request;
  columns.comm.together([&] {
    for (const KeptLists& kept : given.positions) {
      request.positions.push_back(held.emplace_back(
          columns.positions(kept.starts.data(), kept.indices.data(), kept.size())));
    }
    request.blocks = lists(given.blocks);
    request.predictors = lists(given.predictors);
    const ListsView c = lists(given.constraints);
    const auto constrain = [&]<class T>(const std::vector<T>& weights) {
      request.constraints = RowsView<T>{c.starts, c.indices, weights};
    };
    std::visit(constrain, given.weights);
    options.permutation = rebased(given.permutation, columns.base);
  });
  if (!options.permutation.empty()) options.ordering = Ordering::given;
  return Analysis(columns.pattern, options, request);
}

}  // namespace

int starinv_request_create(starinv_request** request) {
  return status_of([&] {
    starinv_request*& handle = required(request, "request");
    handle = new starinv_request;
  });
}

void starinv_request_destroy(starinv_request* request) { delete request; }

int starinv_request_announce(starinv_request* request, int kind, int32_t count,
                             const int32_t* starts, const int32_t* indices) {
  return status_of([&] {
    required(request, "request");
    KeptLists lists(count, starts, indices);
    if (kind == STARINV_POSITIONS) return request->positions.push_back(std::move(lists));
    if (kind != STARINV_BLOCKS && kind != STARINV_PREDICTORS)
      fail(ErrorKind::input, "there is no kind of announcement {}", kind);
    (kind == STARINV_BLOCKS ? request->blocks : request->predictors) = std::move(lists);
  });
}

int starinv_request_constraints_real(starinv_request* request, int32_t count, const int32_t* starts,
                                     const int32_t* indices, const double* values) {
  return set_constraints<double>(request, count, starts, indices, values);
}

int starinv_request_constraints_complex(starinv_request* request, int32_t count,
                                        const int32_t* starts, const int32_t* indices,
                                        const double* values) {
  return set_constraints<Complex>(request, count, starts, indices, values);
}

int starinv_request_permutation(starinv_request* request, int32_t n, const int32_t* rows) {
  return status_of([&] {
    if (n < 1) fail(ErrorKind::input, "a permutation needs at least one row");
    required(request, "request").permutation = large_copy(array<const Index>(rows, n, "rows"));
  });
}

int starinv_analyze_request(const starinv_options* options, const starinv_request* request,
                            int32_t n, int32_t columns, const int32_t* column_starts,
                            const int32_t* rows, starinv_analysis** analysis) {
  return create(analysis, [&](auto require_handle) {
    const starinv_options settings = or_defaults(options);
    const auto held = std::make_shared<const Columns>(settings, n, columns, column_starts, rows);
    held->comm.together(require_handle);
    const auto kept = std::make_shared<Options>(settings.solver);
    kept->communicator = held->comm.handle();
    return starinv_analysis{
        {held, kept},
        analysis_for(*held, settings.solver, request != nullptr ? *request : starinv_request{})};
  });
}

int starinv_analyze(const starinv_options* options, int32_t n, int32_t columns,
                    const int32_t* column_starts, const int32_t* rows,
                    starinv_analysis** analysis) {
  return starinv_analyze_request(options, nullptr, n, columns, column_starts, rows, analysis);
}

void starinv_analysis_destroy(starinv_analysis* analysis) { delete analysis; }
