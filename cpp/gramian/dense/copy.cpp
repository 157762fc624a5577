#include "gramian/dense/copy.hpp"

#include <numeric>

#include "gramian/runtime/error.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

// Tiles are visited in squares of this side, so that both matrices are used a run of cache lines at a time.
constexpr Index square_side = 64;
constexpr double entries_between_polls = 1e7;

template <class T>
void copy_columns(Operand<T> from, View<T> to, Packet<T> factor) {
  for (Index j = 0; j < from.cols; ++j) {
    const T* source = from.data + j * from.col_step;
    T* target = to.col(j);
    for_each_packet<T>(from.rows, [&](auto at) GRAMIAN_INLINE_LAMBDA { at.store(target, factor * at.load(source)); });
  }
}

template <class T>
GRAMIAN_INLINE void transpose_tile(Operand<T> from, View<T> to, Packet<T> factor) {
  Packet<T> tile[lanes<T>];
  if (from.rows == lanes<T> && from.cols == lanes<T>) {
    GRAMIAN_UNROLL for (int i = 0; i < lanes<T>; ++i) tile[i] = load(from.data + i * from.row_step);
    transpose<T>(tile);
    GRAMIAN_UNROLL for (int j = 0; j < lanes<T>; ++j) store(to.col(j), factor * tile[j]);
    return;
  }
  const Partial<T> row(0, from.cols);
  const Partial<T> column(0, from.rows);
  GRAMIAN_UNROLL for (int i = 0; i < lanes<T>; ++i) {
    tile[i] = i < from.rows ? row.load(from.data + i * from.row_step) : Packet<T>{};
  }
  transpose<T>(tile);
  GRAMIAN_UNROLL for (int j = 0; j < lanes<T>; ++j) {
    if (j < from.cols) column.store(to.col(j), factor * tile[j]);
  }
}

template <class T>
void copy_rows(Operand<T> from, View<T> to, Packet<T> factor) {
  for (Index top = 0; top < from.rows; top += square_side) {
    const Index bottom = std::min(from.rows, top + square_side);
    for (Index j = 0; j < from.cols; j += lanes<T>) {
      const Index width = std::min<Index>(lanes<T>, from.cols - j);
      for (Index i = top; i < bottom; i += lanes<T>) {
        const Index height = std::min<Index>(lanes<T>, bottom - i);
        transpose_tile(from.block(i, j, height, width), to.block(i, j, height, width), factor);
      }
    }
  }
}

template <class T>
void copy_serially(Operand<T> from, View<T> to, Real<T> factor) {
  if (from.row_step == 1 && from.col_step == from.rows && to.stride() == from.rows) {  // One long column.
    from = {from.data, from.rows * from.cols, 1, 1, 0, from.conjugated};
  }
  const Packet<T> factors = alternating(factor, from.conjugated ? -factor : factor);
  if (from.row_step == 1) return copy_columns(from, to, factors);
  if (from.col_step == 1 && from.cols > 1) return copy_rows(from, to, factors);
  for (Index j = 0; j < from.cols; ++j) {
    for (Index i = 0; i < from.rows; ++i) to(i, j) = factor * from(i, j);
  }
}

template <class T>
Real<T> largest_in_columns(Operand<T> a) {
  Packet<T> largest{};
  Packet<T> poison{};  // x - x is zero, unless x is infinite or NaN.
  const auto include = [&](Packet<T> x) GRAMIAN_INLINE_LAMBDA {
    largest = lanewise_max(largest, lanewise_abs(x));
    poison += x - x;  // NOLINT(misc-redundant-expression)
  };
  for (Index j = 0; j < a.cols; ++j) {
    const T* column = a.data + j * a.col_step;
    if (a.row_step == 1) {
      for_each_packet<T>(a.rows, [&](auto at) GRAMIAN_INLINE_LAMBDA { include(at.load(column)); });
    } else {
      for (Index i = 0; i < a.rows; ++i) include(Partial<T>(i * a.row_step, 1).load(column));
    }
  }
  Real<T> result = 0;
  for (int lane = 0; lane < lanes<Real<T>>; ++lane) result = std::max(result, largest[lane]);
  return result + sum_of_lanes(poison);
}

}  // namespace

template <class T>
void copy(AnyLayout<T> from, View<T> to, Real<T> factor) {
  const double cycles = volume(from.rows, from.cols) / 4;
  if (threads_for(cycles) == 1) return copy_serially(from, to, factor);
  if (from.rows > 8 * from.cols) {
    parallel_ranges(from.rows, square_side, cycles,
                    [&](Range rows) { copy_serially(from.row_range(rows), to.row_range(rows), factor); });
  } else {
    parallel_ranges(from.cols, lanes<T>, cycles,
                    [&](Range cols) { copy_serially(from.col_range(cols), to.col_range(cols), factor); });
  }
}

template <class T>
Real<T> largest_entry(AnyLayout<T> a) {
  if (a.row_step != 1 && a.col_step == 1) a = a.transposed();
  if (a.row_step == 1 && a.col_step == a.rows) a = {a.data, a.rows * a.cols, 1};
  if (volume(a.rows, a.cols) > entries_between_polls) {
    poll_interrupt();
    Real<T> halves[2];
    for (const Index i : {0, 1}) {
      halves[i] =
          largest_entry<T>(a.cols > 1 ? a.col_range(share(a.cols, 1, 2, i)) : a.row_range(share(a.rows, 1, 2, i)));
    }
    return largest_in_columns<Real<T>>(as_column(halves, 2));
  }
  const int parts = threads_for(volume(a.rows, a.cols) / 8);
  if (parts == 1) return largest_in_columns(a);
  std::vector<Real<T>> largest(parts);
  parallel_for(parts, [&](Index part) {
    largest[part] = largest_in_columns(a.cols < parts ? a.row_range(share(a.rows, lanes<T>, parts, part))
                                                      : a.col_range(share(a.cols, 1, parts, part)));
  });
  return largest_in_columns<Real<T>>(as_column(largest.data(), parts));
}

template <class T>
Real<T> largest_finite_entry(AnyLayout<T> a, const char* name) {
  const Real<T> largest = largest_entry<T>(a);
  for (Index i = 0; std::isnan(largest) && i < a.rows; ++i) {
    poll_interrupt();
    for (Index j = 0; j < a.cols; ++j) {
      if (!is_finite(a(i, j))) throw non_finite_entry(name, std::to_string(i) + ", " + std::to_string(j), a(i, j));
    }
  }
  return largest;
}

template <class T>
void permute_columns(View<T> a, std::vector<Index> order) {
  for (Index start = 0; start < static_cast<Index>(order.size()); ++start) {
    Index j = start;
    for (; order[j] != start; j = std::exchange(order[j], j)) {
      T* here = a.col(j);
      T* there = a.col(order[j]);
      for_each_packet<T>(a.rows(), [&](auto at) GRAMIAN_INLINE_LAMBDA {
        const Packet<T> x = at.load(here);
        at.store(here, at.load(there));
        at.store(there, x);
      });
    }
    order[j] = j;
  }
}

template <class T>
void permute_rows(View<T> a, const std::vector<Index>& order) {
  if (std::is_sorted(order.begin(), order.end())) return;
  parallel_ranges(a.cols(), 1, 2 * volume(a.rows(), a.cols()), [&](Range cols) {
    std::vector<T> column(a.rows());
    for (Index j = cols.begin; j < cols.end; ++j) {
      std::copy_n(a.col(j), a.rows(), column.begin());
      for (Index i = 0; i < a.rows(); ++i) a(i, j) = column[order[i]];
    }
  });
}

std::vector<Index> descending_order(const double* values, Index count) {
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index i, Index j) { return values[i] > values[j] || (values[i] == values[j] && i < j); });
  return order;
}

std::vector<Index> inverse_order(const std::vector<Index>& order) {
  std::vector<Index> places(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) places[order[i]] = static_cast<Index>(i);
  return places;
}

#define INSTANTIATE(T)                                                \
  template decltype(copy<T>) copy<T>;                                 \
  template decltype(largest_entry<T>) largest_entry<T>;               \
  template decltype(largest_finite_entry<T>) largest_finite_entry<T>; \
  template decltype(permute_rows<T>) permute_rows<T>;                 \
  template decltype(permute_columns<T>) permute_columns<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
