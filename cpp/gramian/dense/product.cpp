// Blocking and packing after Goto and van de Geijn (2008). A complex product runs on the real kernel: with each
// column a of A packed as the pair (a, i a), the parts of B and C already lie where they should (Van Zee 2020).
#include "gramian/dense/product.hpp"

#include <vector>

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product_kernel.hpp"
#include "gramian/dense/thin_product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

using detail::tile_cols;
using detail::tile_packets;

constexpr Index packed_a_bytes = Index{6144} * packet_bytes;  // Under half of the L2 cache typical of the level.
constexpr Index block_depth_reals = 256;
constexpr Index one_panel_depth_reals = 1024;
constexpr Index block_cols = 1024;

template <class T>
constexpr Index tile_rows = tile_packets * lanes<T>;

struct PackingSpace {
  Storage a{packed_a_bytes};
  Storage b{volume(block_depth_reals, block_cols, sizeof(double))};
};

PackingSpace& packing_space() {
  thread_local PackingSpace space;
  return space;
}

template <class T>
bool is_column_major(Operand<T> a) {
  return a.row_step == 1 && !a.conjugated;
}

/// The height of the next panel when `rows` remain. Four packets are cut two and two, as one alone is slow.
template <class T>
Index panel_height(Index rows) {
  return ceil_div(rows, lanes<T>) == tile_packets + 1 ? 2 * lanes<T> : std::min(rows, tile_rows<T>);
}

template <class T>
void pack_panel(Operand<T> a, T* panel) {
  const Index height = round_up(a.rows, lanes<T>);
  const View<T> packed(panel, a.rows, a.cols, height * components<T>);
  for (Index k = 0; a.rows < height && k < a.cols; ++k) store(packed.col(k) + height - lanes<T>, Packet<T>{});
  copy(a, packed);
  if constexpr (is_complex<T>) {
    for (Index k = 0; k < a.cols; ++k) {
      T* column = packed.col(k);
      for (Index i = 0; i < height; i += lanes<T>) store(column + height + i, times_i(load(column + i)));
    }
  }
}

/// Packs a few columns of every panel at a time, so that a column-major A is read in long runs.
template <class T>
void pack_a(Operand<T> a, T* packed) {
  const Index run = a.row_step == 1 && a.rows > 4 * tile_rows<T> ? 16 : a.cols;
  for (Index k = 0; k < a.cols; k += run) {
    for (Index i = 0, height = 0; i < a.rows; i += height) {
      height = panel_height<T>(a.rows - i);
      T* panel = packed + (i * a.cols + round_up(height, lanes<T>) * k) * components<T>;
      pack_panel(a.block(i, k, height, std::min(run, a.cols - k)), panel);
    }
  }
}

/// B as a real matrix whose tiles the kernel can read. Column-major B needs no packing at all.
template <class T>
class PackedB {
 public:
  using R = Real<T>;

  PackedB(Operand<T> b, T* space) {
    const Index depth = b.rows * components<T>;
    const auto* packed = reinterpret_cast<const R*>(space);
    if (is_column_major(b)) {
      first_ = {reinterpret_cast<const R*>(b.data), depth, tile_cols, 1, b.col_step * components<T>};
      step_ = first_.col_step;
    } else if (!is_complex<T> && b.col_step == 1) {
      pack_rows(b, space);
      first_ = {packed, depth, tile_cols, tile_cols, 1};
      step_ = depth;
    } else {
      copy(b, View<T>(space, b.rows, b.cols, b.rows));
      first_ = {packed, depth, tile_cols, 1, depth};
      step_ = depth;
    }
  }

  Operand<R> tile_at(Index j) const {
    Operand<R> tile = first_;
    tile.data += j * step_;
    return tile;
  }

 private:
  static void pack_rows(Operand<T> b, T* space) {
    constexpr Index run = 16;
    for (Index top = 0; top < b.rows; top += run) {
      const Index bottom = std::min(b.rows, top + run);
      for (Index j = 0; j < b.cols; j += tile_cols) {
        for (Index k = top; k < bottom; ++k) {
          const T* from = b.data + k * b.row_step + j;
          T* to = space + j * b.rows + k * tile_cols;
          if (j + tile_cols <= b.cols) {
            std::memcpy(to, from, tile_cols * sizeof(T));
          } else {
            GRAMIAN_UNROLL for (int i = 0; i < tile_cols; ++i) to[i] = j + i < b.cols ? from[i] : 0;
          }
        }
      }
    }
  }

  Operand<R> first_;
  Index step_;
};

template <class T>
void multiply_packed(View<T> c, Update update, const T* packed_a, const PackedB<T>& b, Index depth) {
  using R = Real<T>;
  for (Index j = 0; j < c.cols(); j += tile_cols) {
    const Index width = std::min<Index>(tile_cols, c.cols() - j);
    for (Index i = 0, height = 0; i < c.rows(); i += height) {
      height = panel_height<T>(c.rows() - i);
      const View<R> tile(reinterpret_cast<R*>(&c(i, j)), height * components<T>, width, c.stride() * components<T>);
      const auto* panel = reinterpret_cast<const R*>(packed_a + i * depth * components<T>);
      detail::multiply_any_tile(tile, update, panel, b.tile_at(j));
    }
  }
}

template <class T>
void multiply_blocks(View<T> c, Update update, Operand<T> a, Operand<T> b) {
  const PackingSpace& space = packing_space();
  // One panel of A leaves room for more depth, and so B, which is then read only once, is read in long runs.
  const bool streams_b = c.rows() <= tile_rows<T> && is_column_major(b);
  const Index most_depth = (streams_b ? one_panel_depth_reals : block_depth_reals) / components<T>;
  const Index full_depth = ceil_div(a.cols, ceil_div(a.cols, most_depth));
  const Index row_bytes = std::max<Index>(full_depth, 64) * components<T> * sizeof(T);
  const Index block_rows = packed_a_bytes / row_bytes / tile_rows<T> * tile_rows<T>;
  for (Index j = 0; j < c.cols(); j += block_cols) {
    const Index width = std::min(block_cols, c.cols() - j);
    for (Index k = 0; k < a.cols; k += full_depth) {
      const Index depth = std::min(full_depth, a.cols - k);
      const Update step = k > 0 && update == Update::assign ? Update::add : update;
      if (volume(c.rows(), width, depth) > 1e6) poll_interrupt();
      const PackedB<T> packed_b(b.block(k, j, depth, width), space.b.as<T>());
      for (Index i = 0; i < c.rows(); i += block_rows) {
        const Index height = std::min(block_rows, c.rows() - i);
        pack_a(a.block(i, k, height, depth), space.a.as<T>());
        multiply_packed(c.block(i, j, height, width), step, space.a.as<T>(), packed_b, depth);
      }
    }
  }
}

template <class T>
void apply_update(View<T> c, Update update, Operand<T> value) {
  if (update == Update::assign) return copy(value, c);
  const Real<T> sign = update == Update::add ? 1 : -1;
  for (Index j = 0; j < c.cols(); ++j) {
    for (Index i = 0; i < c.rows(); ++i) c(i, j) += sign * value(i, j);
  }
}

template <class T>
void multiply_thin(View<T> c, Update update, Operand<T> a, Operand<T> b) {
  Index done = 0;
  if constexpr (!is_complex<T>) {
    done = c.rows() - c.rows() % detail::thin_tile_rows<T>;
    if (update == Update::assign) c.top(done).set_zero();
    detail::add_thin_product<T>(c.top(done), update == Update::subtract ? -1 : 1, {a.data, done, a.cols, a.col_step},
                                b);
  }
  if (done < c.rows()) multiply_blocks(c.from(done, 0), update, a.row_range({done, c.rows()}), b);
}

template <class T>
void multiply_serially(View<T> c, Update update, Operand<T> a, Operand<T> b) {
  const bool is_vector = c.cols() == 1 && is_column_major(b);
  if (is_vector && is_column_major(a)) {
    if (update == Update::assign) c.set_zero();
    add_columns<T>(c.data(), update == Update::subtract ? -1 : 1, {a.data, a.rows, a.cols, a.col_step}, b.data);
  } else if (is_vector && is_column_major(a.adjoint()) && update == Update::assign) {
    dot_columns<T>(c.data(), {a.data, a.cols, a.rows, a.row_step}, b.data);
  } else if (is_column_major(a.adjoint()) && c.cols() <= tile_rows<T> && c.rows() > 4 * tile_rows<T>) {
    // Packing A would cost more than the arithmetic. As the right factor of the adjoint product it needs none.
    const Matrix<T> adjoint(c.cols(), c.rows());
    multiply_blocks<T>(adjoint, Update::assign, b.adjoint(), a.adjoint());
    apply_update(c, update, adjoint.adjoint());
  } else if (is_column_major(a) && c.cols() <= detail::most_thin_cols && c.rows() > 4 * tile_rows<T>) {
    multiply_thin(c, update, a, b);
  } else {
    multiply_blocks(c, update, a, b);
  }
}

/// For a small result of long sums: each thread takes a part of every sum.
template <class T>
void multiply_by_parts(View<T> c, Update update, Operand<T> a, Operand<T> b, int parts) {
  std::vector<Matrix<T>> sums(parts);
  parallel_for(parts, [&](Index part) {
    const Range range = share(a.cols, lanes<T>, parts, part);
    sums[part] = product<T>(a.col_range(range), b.row_range(range));
  });
  for (int part = 1; part < parts; ++part) apply_update<T>(sums[0], Update::add, sums[part]);
  apply_update<T>(c, update, sums[0]);
}

template <class T>
double product_cycles(Index rows, Index cols, Index depth) {
  return volume(rows, cols + 4, depth, components<T>) / (4 * lanes<T>);
}

/// From the first row that is not zero to the last.
template <class T>
Range occupied_rows(Operand<T> a) {
  const auto is_zero = [&](Index i) {
    Index j = 0;
    while (j < a.cols && a(i, j) == T(0)) ++j;
    return j == a.cols;
  };
  Range rows{0, a.rows};
  while (rows.size() > 0 && is_zero(rows.end - 1)) --rows.end;
  while (rows.size() > 0 && is_zero(rows.begin)) ++rows.begin;
  return rows;
}

}  // namespace

template <class T>
void update_with_product(View<T> c, Update update, AnyLayout<T> a, AnyLayout<T> b) {
  if (c.empty() || a.cols == 0) {
    if (update == Update::assign) c.set_zero();
    return;
  }
  const double cycles = product_cycles<T>(c.rows(), c.cols(), a.cols);
  const int threads = threads_for(cycles);
  if (threads == 1) return multiply_serially(c, update, a, b);
  if (a.cols > 8 * std::max(c.rows(), c.cols()) && c.rows() <= 4 * tile_rows<T>) {
    return multiply_by_parts(c, update, a, b, threads);
  }
  if (2 * c.rows() > c.cols() && (c.rows() > c.cols() || c.rows() > 4 * threads * tile_rows<T>)) {
    parallel_ranges(c.rows(), lanes<T>, cycles,
                    [&](Range rows) { multiply_serially(c.row_range(rows), update, a.row_range(rows), b); });
  } else {
    parallel_ranges(c.cols(), tile_cols, cycles,
                    [&](Range cols) { multiply_serially(c.col_range(cols), update, a, b.col_range(cols)); });
  }
}

template <class T>
void multiply_skipping_zeros(View<T> c, AnyLayout<T> a, AnyLayout<T> b) {
  constexpr Index panel = 128;
  if (std::min({c.rows(), c.cols(), a.cols}) <= 2 * panel) return multiply(c, a, b);
  c.set_zero();
  for (Index k = 0; k < a.cols; k += panel) {
    const Range terms{k, std::min(a.cols, k + panel)};
    const Range rows = occupied_rows(a.col_range(terms));
    const Range cols = occupied_rows(b.row_range(terms).transposed());
    add_product(c.block(rows, cols), a.col_range(terms).row_range(rows), b.row_range(terms).col_range(cols));
  }
}

template <class T>
void multiply_right_in_place(View<T> a, AnyLayout<T> b) {
  constexpr Index strip = 8 * tile_rows<T>;
  parallel_ranges(a.rows(), lanes<T>, product_cycles<T>(a.rows(), b.cols, b.rows), [&](Range rows) {
    const Matrix<T> result(std::min(strip, rows.size()), b.cols);
    for (Index i = rows.begin; i < rows.end; i += strip) {
      const View<T> part = a.row_range({i, std::min(rows.end, i + strip)});
      multiply(result.top(part.rows()), part, b);
      copy(result.top(part.rows()), part.left(b.cols));
    }
  });
}

template <class T>
void multiply_left_in_place(AnyLayout<T> a, View<T> b) {
  constexpr Index strip = 256;
  parallel_ranges(b.cols(), tile_cols, product_cycles<T>(a.rows, b.cols(), a.cols), [&](Range cols) {
    const Matrix<T> result(b.rows(), std::min(strip, cols.size()));
    for (Index j = cols.begin; j < cols.end; j += strip) {
      const View<T> part = b.col_range({j, std::min(cols.end, j + strip)});
      multiply(result.left(part.cols()), a, part);
      copy(result.left(part.cols()), part);
    }
  });
}

template <class T>
void update_hermitian(View<T> c, Update update, AnyLayout<T> a, AnyLayout<T> b) {
  const Index n = c.rows();
  if (n <= 128) {
    update_with_product(c, update, a, b);
    for (Index j = 0; j < n; ++j) {
      c(j, j) = std::real(c(j, j));
      for (Index i = 0; i < j; ++i) c(j, i) = conjugate(c(i, j));
    }
    return;
  }
  const Range first{0, round_up(n / 2, lanes<T>)};
  const Range second{first.end, n};
  update_with_product(c.block(first, second), update, a.row_range(first), b.col_range(second));
  copy(c.block(first, second).adjoint(), c.block(second, first));
  for (const Range half : {first, second}) {
    update_hermitian(c.block(half, half), update, a.row_range(half), b.col_range(half));
  }
}

#define INSTANTIATE(T)                                                      \
  template decltype(update_with_product<T>) update_with_product<T>;         \
  template decltype(multiply_skipping_zeros<T>) multiply_skipping_zeros<T>; \
  template decltype(multiply_right_in_place<T>) multiply_right_in_place<T>; \
  template decltype(multiply_left_in_place<T>) multiply_left_in_place<T>;   \
  template decltype(update_hermitian<T>) update_hermitian<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
