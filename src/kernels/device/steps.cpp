#include "kernels/device/steps.hpp"

#include "kernels/pairing.hpp"

namespace starinv::offloaded {
namespace {

/// The same entries, in two blocks.
struct Common {
  View from;
  View to;
};

/// What op(source) holds of the block `to`, whose rows and columns are these.
template <class T>
Common common_part(Submatrix<T> source, Op op, View to, std::span<const Index> rows,
                   std::span<const Index> columns, Scratch::Frame& frame) {
  const bool turned = op != Op::none;
  const Pairing across(turned ? source.rows : source.columns, columns, frame);
  if (across.size() == 0) return {};
  const Pairing down(turned ? source.columns : source.rows, rows, frame);
  View from = view_of(source).under(op);
  from.stored_rows = Picks::of((turned ? across : down).firsts());
  from.stored_columns = Picks::of((turned ? down : across).firsts());
  to.stored_rows = Picks::of(down.seconds());
  to.stored_columns = Picks::of(across.seconds());
  return {from, to};
}

/// Calls visit(view, first column) for the panels of full width together, and for the last one.
template <class T, class Visit>
void for_each_part(Packed<T> packed, Scratch& scratch, Visit visit) {
  Scratch::Frame frame(scratch);
  constexpr Index width = Packed<T>::panel_width;
  const Index whole = packed.whole_columns();
  auto* positions = frame.take<Index>(whole);
  for (Index j = 0; j < whole; ++j) positions[j] = (j - j % width) * packed.rows + j % width;
  visit(View{packed.data, width, {packed.rows}, Picks::of({positions, positions + whole})}, 0);
  View last = View::whole(packed.data, packed.rows, packed.columns - whole);
  last.start = whole * packed.rows;
  visit(last, whole);
}

template <class T>
void pack_view(const View& from, Packed<T> to, Device& device, Scratch& scratch) {
  for_each_part(to, scratch, [&](const View& part, Index j) {
    device.move(from.block(0, j, part.rows(), part.columns()), part);
  });
}

/// Into a temporary.
template <class T>
View unpacked(Packed<T> from, int which, Device& device, Scratch& scratch) {
  const View to = device.temporary(which, from.rows, from.columns);
  for_each_part(from, scratch, [&](const View& part, Index j) {
    device.move(part, to.block(0, j, part.rows(), part.columns()));
  });
  return to;
}

/// Position j has source(j).
template <class T>
Picks sources_of(Pivot<T> pivot, Scratch::Frame& frame) {
  auto* sources = frame.take<Index>(pivot.width);
  for (Index j = 0; j < pivot.width; ++j) sources[j] = pivot.source(j);
  return Picks::of({sources, sources + pivot.width});
}

template <class T>
bool has_pairs(Pivot<T> pivot) {
  return !is_zero(Dense<T>{pivot.subdiagonal(), 1, pivot.width});
}

enum class Side { left, right };

/// to = D⁻¹ from, or from D⁻¹. Only the terms of the diagonal are held to the limit.
template <class T>
void multiply_by_inverse_d(DevicePivot<T> pivot, Op op, Side side, const View& from, const View& to,
                           std::optional<double> limit, Device& device) {
  const Index w = pivot.host.width;
  const bool left = side == Side::left;
  const auto factors = [&](const T* on_host, Index length) {
    View row = View::whole(pivot.buffer, 1, length);
    row.start = static_cast<Index>(on_host - pivot.host.data);
    return row.under(left ? Op::transpose : Op::none);
  };
  const View diagonal = factors(pivot.host.diagonal(), w);
  device.move(from, to, {.factors = &diagonal, .limit = limit});
  if (!has_pairs(pivot.host)) return;
  const View below = factors(pivot.host.subdiagonal(), w - 1);
  const auto lines = [&](const View& view, Index first) {
    return left ? view.block(first, 0, w - 1, view.columns())
                : view.block(0, first, view.rows(), w - 1);
  };
  const Index lower = left ? 1 : 0;  // The line of `to` that takes D⁻¹(j + 1, j) as it is.
  device.move(lines(from, 1 - lower), lines(to, lower), {.add = true, .factors = &below});
  device.move(lines(from, lower), lines(to, 1 - lower),
              {.add = true, .factors = &below, .conjugate_factors = op == Op::adjoint});
}

template <class T>
void judge_on_host(Pivot<T> pivot, Submatrix<T> panel, Stability stability, Device& device,
                   Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Dense<T> copy = take_dense<T>(frame, count(panel.rows), pivot.width);
  const std::size_t bytes = panel.rows.size() * pivot.width * sizeof(T);
  device.read(panel.data, copy.data, bytes);
  if (judge_columns(pivot, copy, panel.rows, stability, scratch) == Panel::changed)
    device.write(panel.data, copy.data, bytes);
}

}  // namespace

template <class T>
void multiply_gathered(std::span<const Source<T>> sources, Op reflection, Submatrix<T> normalized,
                       double beta, Submatrix<T> target, Device& device, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  View z = device.temporary(0, count(target.rows), count(normalized.rows));
  std::vector<Common> parts;
  const auto add = [&](Submatrix<T> source, Op op) {
    const Common part = common_part(source, op, z, target.rows, normalized.rows, frame);
    if (!part.from.empty()) parts.push_back(part);
  };
  for (const Source<T>& source : sources) {
    if (source.direct()) add(source.part, Op::none);
    if (source.reflected()) add(source.part, reflection);
  }
  if (parts.size() == 1 && parts[0].from.plain()) {
    z = parts[0].from;
  } else {
    for (const Common& part : parts) device.move(part.from, part.to);
  }
  device.multiply(-1, z, unpacked(normalized.packed(), 1, device, scratch), beta, view_of(target));
}

template <class T>
void subtract_product(Submatrix<T> l, Submatrix<T> scaled, std::span<const Submatrix<T>> targets,
                      Device& device, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const View update = device.temporary(1, count(l.rows), count(scaled.rows));
  const View right = unpacked(scaled.packed_reflection(), 0, device, scratch);
  const Submatrix<T> product{static_cast<T*>(update.buffer), l.rows, scaled.rows};
  std::vector<Common> parts;
  parts.reserve(targets.size());
  for (const Submatrix<T>& target : targets)
    parts.push_back(
        common_part(product, Op::none, view_of(target), target.rows, target.columns, frame));
  const auto is_whole = [&](const View& part) {
    return part.rows() == update.rows() && part.columns() == update.columns();
  };
  if (parts.size() == 1 && parts[0].to.plain() && is_whole(parts[0].to))
    return device.multiply(-1, view_of(l), right, 1, parts[0].to);
  device.multiply(-1, view_of(l), right, 0, update);
  for (const Common& part : parts) device.move(part.from, part.to, {.add = true});
}

template <class T>
void factor_panel(DevicePivot<T> pivot, Op op, Submatrix<T> panel, Packed<T> scaled,
                  Stability stability, Device& device, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const View stored = view_of(panel);
  View exchanged = stored;
  if (pivot.host.permuted()) {
    View picked = stored;
    picked.stored_columns = sources_of(pivot.host, frame);
    exchanged = device.temporary(0, stored.rows(), stored.columns());
    device.move(picked, exchanged);
  }
  const View product = device.temporary(1, stored.rows(), stored.columns());
  device.multiply(1, exchanged, block_of(pivot).under(op), 0, product);
  multiply_by_inverse_d(pivot, op, Side::right, product, stored, harmless_multiplier, device);
  pack_view(product.under(op), scaled, device, scratch);
  const bool exceeded = device.exceeded_limit();
  if (!device.declined() && (exceeded || has_pairs(pivot.host) || pivot.host.has_null()))
    judge_on_host(pivot.host, panel, stability, device, scratch);
}

template <class T>
void normalize(DevicePivot<T> pivot, Submatrix<T> panel, Packed<T> normalized, Device& device,
               Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Index w = pivot.host.width;
  View product = device.temporary(0, count(panel.rows), w);
  device.multiply(1, view_of(panel), block_of(pivot), 0, product);
  auto* places = frame.take<Index>(w);
  for (Index j = 0; j < w; ++j) places[pivot.host.source(j)] = j;
  product.stored_columns = Picks::of({places, places + w});
  pack_view(product, normalized, device, scratch);
}

template <class T>
void invert_pivot(BySide<DevicePivot<T>> pivots, Symmetry symmetry, Device& device,
                  Scratch& scratch) {
  const auto [lower, upper] = pivots;
  Scratch::Frame frame(scratch);
  const Index w = lower.host.width;
  const Op op = reflection(symmetry);
  const View right = device.temporary(0, w, w);
  const View inverse = device.temporary(1, w, w);
  multiply_by_inverse_d(lower, op, Side::left, block_of(lower), right, {}, device);
  device.multiply(1, block_of(upper).under(op), right, 0, inverse);
  device.move(inverse,
              {lower.buffer, w, sources_of(upper.host, frame), sources_of(lower.host, frame)});
}

template <class T>
void update_diagonal(Packed<T> normalized, Submatrix<T> inverse, Symmetry symmetry, double beta,
                     Submatrix<T> target, Device& device, Scratch& scratch) {
  const View plain = unpacked(normalized, 0, device, scratch);
  const bool general = symmetry == Symmetry::general;
  device.multiply(-1, (general ? plain : view_of(inverse)).under(reflection(symmetry)),
                  general ? view_of(inverse) : plain, beta, view_of(target));
}

STARINV_INSTANTIATE(multiply_gathered);
STARINV_INSTANTIATE(subtract_product);
STARINV_INSTANTIATE(factor_panel);
STARINV_INSTANTIATE(normalize);
STARINV_INSTANTIATE(invert_pivot);
STARINV_INSTANTIATE(update_diagonal);

}  // namespace starinv::offloaded
