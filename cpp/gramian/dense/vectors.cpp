#include "gramian/dense/vectors.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

constexpr Index longest_plain_sum = 256;  // In packets.

template <int width, class T>
GRAMIAN_INLINE void add_group(T* y, Real<T> factor, ConstView<T> a, const T* x) {
  Multiplier<T> weights[width];
  GRAMIAN_UNROLL for (int j = 0; j < width; ++j) weights[j] = Multiplier<T>(factor * x[j]);
  for_each_packet<T>(a.rows(), [&](auto at) GRAMIAN_INLINE_LAMBDA {
    Packet<T> sum = at.load(y);
    GRAMIAN_UNROLL for (int j = 0; j < width; ++j) sum = weights[j].add_to(sum, at.load(a.col(j)));
    at.store(y, sum);
  });
}

template <int width, class T>
GRAMIAN_INLINE void dot_group(T* y, ConstView<T> a, const T* x) {
  InnerProduct<T> sums[width];
  for_each_packet<T>(a.rows(), [&](auto at) GRAMIAN_INLINE_LAMBDA {
    const Packet<T> entries = at.load(x);
    GRAMIAN_UNROLL for (int j = 0; j < width; ++j) sums[j].add(at.load(a.col(j)), entries);
  });
  GRAMIAN_UNROLL for (int j = 0; j < width; ++j) y[j] = sums[j].total();
}

/// Calls `group(width, first)` over the columns, with the widest compile-time widths that fit.
template <int width, class Group>
GRAMIAN_INLINE void in_groups(Index first, Index count, const Group& group) {
  for (; first + width <= count; first += width) group(std::integral_constant<int, width>{}, first);
  if constexpr (width > 1) in_groups<width / 2>(first, count, group);
}

template <class T>
constexpr int widest_group = 8 / components<T>;

}  // namespace

template <class T>
T dot(const T* x, const T* y, Index size) {
  if (size > longest_plain_sum * lanes<T>) {  // By halves, so that the error grows with the logarithm of the size.
    const Index half = round_up(size / 2, 4 * lanes<T>);
    return dot(x, y, half) + dot(x + half, y + half, size - half);
  }
  // Four sums hide the latency of the additions.
  const Index quarter = size / (4 * lanes<T>)*lanes<T>;
  T total = 0;
  if (quarter > 2 * lanes<T>) {
    InnerProduct<T> sums[4];
    for (Index i = 0; i < 4 * quarter; i += 4 * lanes<T>) {
      GRAMIAN_UNROLL for (int k = 0; k < 4; ++k) sums[k].add(load(x + i + k * lanes<T>), load(y + i + k * lanes<T>));
    }
    total = (sums[0].total() + sums[1].total()) + (sums[2].total() + sums[3].total());
    x += 4 * quarter;
    y += 4 * quarter;
    size -= 4 * quarter;
  }
  InnerProduct<T> rest;
  for_each_packet<T>(size, [&](auto at) GRAMIAN_INLINE_LAMBDA { rest.add(at.load(x), at.load(y)); });
  return total + rest.total();
}

template <class T>
Real<T> squared_norm(const T* x, Index size) {
  const auto* parts = reinterpret_cast<const Real<T>*>(x);
  return dot(parts, parts, size * components<T>);
}

template <class T>
Real<T> frobenius_norm(In<T> a) {
  Real<T> sum = 0;
  for (Index j = 0; j < a.cols(); ++j) sum += squared_norm(a.col(j), a.rows());
  if (is_safe_square(sum, a.rows() * a.cols())) return std::sqrt(sum);
  const Real<T> largest = largest_entry<T>(a);
  if (!(largest > 0)) return largest;
  const Real<T> factor = unit_scale(largest);
  sum = 0;
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) sum += abs2(factor * a(i, j));
  }
  return std::sqrt(sum) / factor;
}

template <class T>
Real<T> norm(const T* x, Index size) {
  return frobenius_norm<T>({x, size, 1, size});
}

template <class T>
void scale(T* x, Given<T> factor, Index size) {
  const Multiplier<T> weight(factor);
  for_each_packet<T>(size, [&](auto at) GRAMIAN_INLINE_LAMBDA { at.store(x, weight * at.load(x)); });
}

template <class T>
void add_scaled(T* y, Given<T> factor, const T* x, Index size) {
  add_group<1, T>(y, 1, {x, size, 1, size}, &factor);
}

template <class T>
void add_columns(T* y, Real<T> factor, In<T> a, const T* x) {
  in_groups<widest_group<T>>(0, a.cols(), [&](auto width, Index j) GRAMIAN_INLINE_LAMBDA {
    add_group<decltype(width)::value>(y, factor, a.from(0, j), x + j);
  });
}

template <class T>
void dot_columns(T* y, In<T> a, const T* x) {
  in_groups<widest_group<T>>(0, a.cols(), [&](auto width, Index j) GRAMIAN_INLINE_LAMBDA {
    dot_group<decltype(width)::value>(y + j, a.from(0, j), x);
  });
}

template <class T>
void add_outer_product(View<T> a, Given<T> factor, const T* x, const T* y) {
  in_groups<4>(0, a.cols(), [&](auto group, Index first) GRAMIAN_INLINE_LAMBDA {
    constexpr int width = decltype(group)::value;
    Multiplier<T> weights[width];
    GRAMIAN_UNROLL for (int j = 0; j < width; ++j) weights[j] = Multiplier<T>(factor * conjugate(y[first + j]));
    for_each_packet<T>(a.rows(), [&](auto at) GRAMIAN_INLINE_LAMBDA {
      // Loads come first: one that follows a partial store into the same line would wait for it.
      Packet<T> sums[width];
      const Packet<T> entries = at.load(x);
      GRAMIAN_UNROLL for (int j = 0; j < width; ++j) sums[j] = weights[j].add_to(at.load(a.col(first + j)), entries);
      GRAMIAN_UNROLL for (int j = 0; j < width; ++j) at.store(a.col(first + j), sums[j]);
    });
  });
}

#define INSTANTIATE(T)                                    \
  template decltype(dot<T>) dot<T>;                       \
  template decltype(squared_norm<T>) squared_norm<T>;     \
  template decltype(norm<T>) norm<T>;                     \
  template decltype(frobenius_norm<T>) frobenius_norm<T>; \
  template decltype(scale<T>) scale<T>;                   \
  template decltype(add_scaled<T>) add_scaled<T>;         \
  template decltype(add_columns<T>) add_columns<T>;       \
  template decltype(dot_columns<T>) dot_columns<T>;       \
  template decltype(add_outer_product<T>) add_outer_product<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
