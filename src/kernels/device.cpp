// Blocks are turned while they are moved, so that the device compiles one kind of product.
#include "kernels/device.hpp"

namespace starinv {
namespace {

/// A block whose entry (i,j) lies at i row_step + j column_step.
struct View {
  void* buffer;
  std::span<const Index> rows;
  std::span<const Index> columns;
  Index row_step = count(columns);
  Index column_step = 1;

  View turned() const { return {buffer, columns, rows, column_step, row_step}; }
};

template <class T>
View view_of(Submatrix<T> part) {
  return {part.data, part.rows, part.columns};
}

template <class T>
View temporary(Device& device, int which, std::span<const Index> rows,
               std::span<const Index> columns) {
  return {device.temporary(which, rows.size() * columns.size() * sizeof(T)), rows, columns};
}

std::vector<std::uint64_t> positions(const std::vector<Run>& runs, Index Run::*start, Index step) {
  std::vector<std::uint64_t> all;
  for (const Run& run : runs) {
    for (Offset i = 0; i < run.length; ++i) all.push_back((run.*start + i) * step);
  }
  return all;
}

/// Moves the entries that two blocks have in common.
template <class T>
void move_common(Device& device, Device::Move how, const View& from, const View& to) {
  const std::vector<Run> rows = common_runs(from.rows, to.rows);
  const std::vector<Run> columns = common_runs(from.columns, to.columns);
  if (rows.empty() || columns.empty()) return;
  device.move(scalars_of<T>, how,
              {from.buffer, positions(rows, &Run::first, from.row_step),
               positions(columns, &Run::first, from.column_step)},
              {to.buffer, positions(rows, &Run::second, to.row_step),
               positions(columns, &Run::second, to.column_step)});
}

template <class T>
void reflect_common(Device& device, Op reflection, const View& from, const View& to) {
  move_common<T>(device, reflection == Op::adjoint ? Device::Move::conjugate : Device::Move::copy,
                 from.turned(), to);
}

template <class T>
void multiply(Device& device, const View& a, const View& b, double beta, const View& c) {
  device.multiply(scalars_of<T>, {count(c.rows), count(c.columns), count(a.columns), a.buffer,
                                  b.buffer, beta, c.buffer});
}

}  // namespace

template <class T>
void multiply_gathered(std::span<const Source<T>> sources, Op reflection, Submatrix<T> normalized,
                       double beta, Submatrix<T> target, Device& device) {
  const View z = temporary<T>(device, 0, target.rows, normalized.rows);
  for (const Source<T>& source : sources) {
    if (source.direct()) move_common<T>(device, Device::Move::copy, view_of(source.part), z);
    if (source.reflected()) reflect_common<T>(device, reflection, view_of(source.part), z);
  }
  multiply<T>(device, z, view_of(normalized), beta, view_of(target));
}

template <class T>
void subtract_product(Submatrix<T> l, Submatrix<T> scaled, Op reflection,
                      std::span<const Submatrix<T>> targets, Device& device) {
  const View reflected = temporary<T>(device, 0, scaled.columns, scaled.rows);
  const View update = temporary<T>(device, 1, l.rows, scaled.rows);
  reflect_common<T>(device, reflection, view_of(scaled), reflected);
  multiply<T>(device, view_of(l), reflected, 0, update);
  for (const Submatrix<T>& target : targets)
    move_common<T>(device, Device::Move::add, update, view_of(target));
}

template void multiply_gathered(std::span<const Source<double>>, Op, Submatrix<double>, double,
                                Submatrix<double>, Device&);
template void multiply_gathered(std::span<const Source<Complex>>, Op, Submatrix<Complex>, double,
                                Submatrix<Complex>, Device&);
template void subtract_product(Submatrix<double>, Submatrix<double>, Op,
                               std::span<const Submatrix<double>>, Device&);
template void subtract_product(Submatrix<Complex>, Submatrix<Complex>, Op,
                               std::span<const Submatrix<Complex>>, Device&);

}  // namespace starinv
