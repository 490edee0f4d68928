#include "starinv/constraints.hpp"

#include "base/parallel.hpp"
#include "solver/given.hpp"
#include "sparse/border.hpp"

namespace starinv {

template <class T>
Matrix<T> bordered(const MatrixView<T>& a, const RowsView<T>& c, const Options& options) {
  const Comm comm(options.communicator);
  return comm.together([&] {
    Matrix<T> whole;
    return with_border(with_stated_symmetry(a, options, whole, comm), c, comm,
                       threads_or_share(options.threads, comm.size()));
  });
}

STARINV_INSTANTIATE(bordered);

}  // namespace starinv
