#include "gramian/dense/householder.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

constexpr Index scratch_size = 128;
constexpr Index largest_unblocked = 24;

template <class T>
Reflection<T> reflector_from_norm(T* x, Index size, Real<T> length) {
  const T first = x[0];
  const Real<T> beta = -std::copysign(length, std::real(first));
  scale(x + 1, T(1) / (first - beta), size - 1);
  x[0] = 1;
  return {(beta - first) / beta, beta};
}

template <class T>
double reflection_cycles(ConstView<T> v, View<T> a) {
  return volume(a.rows(), a.cols(), v.cols(), components<T>) / (2 * lanes<T>);
}

/// A -= V factor V^H A, by strips of columns narrow enough to stay in the cache between the two passes.
template <class T>
void reflect_strips(ConstView<T> v, Operand<T> factor, View<T> a, Index filled) {
  const auto reflect = [&](View<T> strip) {
    const Matrix<T> weights = product<T>(v.top(filled).adjoint(), strip.top(filled));
    subtract_product(strip, v, product<T>(factor, weights));
  };
  if (a.cols() < 2 * v.cols()) return reflect(a);
  parallel_ranges(a.cols(), 8, reflection_cycles(v, a), [&](Range cols) { reflect(a.col_range(cols)); });
}

/// How many reflectors to apply to A at a time.
template <class T>
Index block_width(ConstView<T> v, View<T> a) {
  if (a.cols() <= 4 || (v.cols() <= largest_unblocked && v.rows() <= 4 * largest_unblocked)) return 1;
  return a.cols() > 1500 ? 96 : a.cols() > 600 ? 72 : a.cols() > 150 ? 48 : 16;
}

/// The reflectors from k on, as many as `space` has room for.
template <class T>
BlockReflector<T> block_from(ConstView<T> v, const T* tau, Index k, View<T> space) {
  const Index width = std::min(space.cols(), v.cols() - k);
  const ConstView<T> panel = v.from(k, k).left(width);
  form_block_factor(panel, tau + k, space.top(width).left(width));
  return {panel, space.top(width).left(width)};
}

}  // namespace

template <class T>
Reflection<T> make_reflector(T* x, Index size) {
  const Real<T> tail = squared_norm(x + 1, size - 1);
  const Real<T> total = tail + abs2(x[0]);
  if (tail > 0 && is_safe_square(total, size)) return reflector_from_norm(x, size, std::sqrt(total));
  const Real<T> largest = largest_entry<T>(as_column(x + 1, size - 1));
  if (largest == 0 && std::imag(x[0]) == 0) return {0, std::real(std::exchange(x[0], 1))};
  const Real<T> factor = unit_scale(std::max(largest, abs1(x[0])));
  scale(x, factor, size);
  const Reflection<T> scaled = reflector_from_norm(x, size, std::sqrt(squared_norm(x, size)));
  return {scaled.tau, scaled.beta / factor};
}

template <class T>
void reflect_columns(View<T> a, const T* v, Given<T> tau) {
  if (tau == T(0)) return;
  alignas(cache_line) Real<T> scratch[scratch_size * components<T>];
  auto* weights = reinterpret_cast<T*>(scratch);
  const Index group = a.rows() > 256 ? 8 : 32;
  for (Index j = 0; j < a.cols(); j += group) {
    const View<T> part = a.col_range({j, std::min(a.cols(), j + group)});
    dot_columns(weights, part, v);
    add_outer_product(part, -tau, v, weights);
  }
}

template <class T>
void reflect_rows(View<T> a, const T* v, Given<T> tau) {
  if (tau == T(0)) return;
  alignas(cache_line) Real<T> scratch[scratch_size * components<T>];
  auto* image = reinterpret_cast<T*>(scratch);
  for (Index i = 0; i < a.rows(); i += scratch_size) {
    const View<T> part = a.row_range({i, std::min(a.rows(), i + scratch_size)});
    for (Index k = 0; k < part.rows(); k += lanes<T>) store(image + k, Packet<T>{});
    add_columns(image, 1, part, v);
    add_outer_product(part, -tau, image, v);
  }
}

template <class T>
void BlockReflector<T>::apply(View<T> a, Index filled) const {
  reflect_strips<T>(v, t, a, filled);
}

template <class T>
void BlockReflector<T>::apply_adjoint(View<T> a) const {
  reflect_strips<T>(v, t.adjoint(), a, a.rows());
}

template <class T>
void BlockReflector<T>::apply_on_right(View<T> a) const {
  parallel_ranges(a.rows(), lanes<T>, reflection_cycles(v, a), [&](Range rows) {
    const View<T> strip = a.row_range(rows);
    subtract_product(strip, product<T>(product<T>(strip, v), t), v.adjoint());
  });
}

template <class T>
void extend_block_factor(View<T> t, Index j, Given<T> tau) {
  T* column = t.col(j);
  for (Index k = 0; k < j; ++k) {
    const T weight = -tau * column[k];
    const T* earlier = t.col(k);
    for (Index i = 0; i < k; ++i) column[i] += weight * earlier[i];
    column[k] = weight * earlier[k];
  }
  column[j] = tau;
  std::fill(column + j + 1, column + t.rows(), T(0));
}

template <class T>
void form_block_factor(In<T> v, const T* tau, View<T> t) {
  const Matrix<T> overlaps = product<T>(v.adjoint(), v);
  t.set_zero();
  for (Index j = 0; j < v.cols(); ++j) {
    add_columns(t.col(j), 1, t.block(0, 0, j, j), overlaps.col(j));
    scale(t.col(j), -tau[j], j);
    t(j, j) = tau[j];
  }
}

template <class T>
void apply_reflectors(In<T> v, const T* tau, View<T> a, bool a_is_identity) {
  const auto affected = [&](Index k) { return a.from(k, a_is_identity ? k : 0); };
  const Index block = block_width(v, a);
  if (block == 1) {
    for (Index k = v.cols() - 1; k >= 0; --k) reflect_columns(affected(k), &v(k, k), tau[k]);
    return;
  }
  const Index blocks = ceil_div(v.cols(), block);
  const Matrix<T> t(block, blocks * block);
  std::vector<BlockReflector<T>> factors(blocks);
  const auto prepare = [&](Index i) {
    factors[i] = block_from<T>(v, tau, i * block, t.from(0, i * block).left(block));
  };
  if (v.cols() > 200) {
    parallel_for(blocks, prepare);
  } else {
    for (Index i = 0; i < blocks; ++i) prepare(i);
  }
  for (Index i = blocks - 1; i >= 0; --i) factors[i].apply(affected(i * block), v.rows() - i * block);
}

template <class T>
void apply_reflectors_adjoint(In<T> v, const T* tau, View<T> a) {
  const Index block = block_width(v, a);
  if (block == 1) {
    for (Index k = 0; k < v.cols(); ++k) reflect_columns(a.from(k, 0), &v(k, k), conjugate(tau[k]));
    return;
  }
  const Matrix<T> t(block, block);
  for (Index k = 0; k < v.cols(); k += block) block_from<T>(v, tau, k, t).apply_adjoint(a.from(k, 0));
}

#define INSTANTIATE(T)                                                        \
  template struct BlockReflector<T>;                                          \
  template decltype(make_reflector<T>) make_reflector<T>;                     \
  template decltype(reflect_columns<T>) reflect_columns<T>;                   \
  template decltype(reflect_rows<T>) reflect_rows<T>;                         \
  template decltype(extend_block_factor<T>) extend_block_factor<T>;           \
  template decltype(form_block_factor<T>) form_block_factor<T>;               \
  template decltype(apply_reflectors_adjoint<T>) apply_reflectors_adjoint<T>; \
  template decltype(apply_reflectors<T>) apply_reflectors<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
