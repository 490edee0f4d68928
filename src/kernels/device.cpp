// Blocks are turned while they are moved, so that the device compiles one kind of product.
#include "kernels/device.hpp"

#include "kernels/pairing.hpp"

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

template <class Position>
std::vector<std::uint64_t> offsets(const Pairing& pairs, Position position, Offset step) {
  std::vector<std::uint64_t> all(pairs.size());
  for (Index pair = 0; pair < pairs.size(); ++pair) all[pair] = (pairs.*position)(pair)*step;
  return all;
}

/// Moves the entries that two blocks have in common.
template <class T>
void move_common(Device& device, Device::Move how, const View& from, const View& to,
                 Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Pairing rows(from.rows, to.rows, frame);
  const Pairing columns(from.columns, to.columns, frame);
  if (rows.size() == 0 || columns.size() == 0) return;
  device.move(scalars_of<T>, how,
              {from.buffer, offsets(rows, &Pairing::first, from.row_step),
               offsets(columns, &Pairing::first, from.column_step)},
              {to.buffer, offsets(rows, &Pairing::second, to.row_step),
               offsets(columns, &Pairing::second, to.column_step)});
}

/// From a packed block to one that is stored by rows: first the whole panels, then the last.
template <class T>
void unpack(Device& device, Packed<T> from, const View& to) {
  const Offset whole = from.whole_columns();
  for (const auto& [begin, end] :
       {std::pair(Offset{0}, whole), std::pair(whole, Offset{from.columns})}) {
    if (begin == end) continue;
    const Offset width = std::min<Offset>(from.panel_width, end - begin);
    Device::Entries packed{from.data};
    Device::Entries plain{to.buffer};
    for (Offset i = 0; i < from.rows; ++i) {
      packed.rows.push_back(i * width);
      plain.rows.push_back(i * from.columns);
    }
    for (Offset j = begin; j < end; ++j) {
      const Offset within = j % from.panel_width;
      packed.columns.push_back((j - within) * from.rows + within);
      plain.columns.push_back(j);
    }
    device.move(scalars_of<T>, Device::Move::copy, packed, plain);
  }
}

template <class T>
void reflect_common(Device& device, Op reflection, const View& from, const View& to,
                    Scratch& scratch) {
  move_common<T>(device, reflection == Op::adjoint ? Device::Move::conjugate : Device::Move::copy,
                 from.turned(), to, scratch);
}

template <class T>
void multiply(Device& device, const View& a, const View& b, double beta, const View& c) {
  device.multiply(scalars_of<T>, {count(c.rows), count(c.columns), count(a.columns), a.buffer,
                                  b.buffer, beta, c.buffer});
}

}  // namespace

template <class T>
void multiply_gathered(std::span<const Source<T>> sources, Op reflection, Submatrix<T> normalized,
                       double beta, Submatrix<T> target, Device& device, Scratch& scratch) {
  const View z = temporary<T>(device, 0, target.rows, normalized.rows);
  for (const Source<T>& source : sources) {
    if (source.direct())
      move_common<T>(device, Device::Move::copy, view_of(source.part), z, scratch);
    if (source.reflected()) reflect_common<T>(device, reflection, view_of(source.part), z, scratch);
  }
  const View unpacked = temporary<T>(device, 1, normalized.rows, normalized.columns);
  unpack(device, normalized.packed(), unpacked);
  multiply<T>(device, z, unpacked, beta, view_of(target));
}

template <class T>
void subtract_product(Submatrix<T> l, Submatrix<T> scaled, std::span<const Submatrix<T>> targets,
                      Device& device, Scratch& scratch) {
  const View reflected = temporary<T>(device, 0, scaled.columns, scaled.rows);
  const View update = temporary<T>(device, 1, l.rows, scaled.rows);
  unpack(device, scaled.packed_reflection(), reflected);
  multiply<T>(device, view_of(l), reflected, 0, update);
  for (const Submatrix<T>& target : targets)
    move_common<T>(device, Device::Move::add, update, view_of(target), scratch);
}

template void multiply_gathered(std::span<const Source<double>>, Op, Submatrix<double>, double,
                                Submatrix<double>, Device&, Scratch&);
template void multiply_gathered(std::span<const Source<Complex>>, Op, Submatrix<Complex>, double,
                                Submatrix<Complex>, Device&, Scratch&);
template void subtract_product(Submatrix<double>, Submatrix<double>,
                               std::span<const Submatrix<double>>, Device&, Scratch&);
template void subtract_product(Submatrix<Complex>, Submatrix<Complex>,
                               std::span<const Submatrix<Complex>>, Device&, Scratch&);

}  // namespace starinv
