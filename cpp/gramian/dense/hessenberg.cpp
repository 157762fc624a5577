// Blocked as by Quintana-Orti and van de Geijn (2006).
#include "gramian/dense/hessenberg.hpp"

#include "gramian/dense/householder.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

constexpr Index largest_unblocked = 96;

/// y = A x, with a thread for each column of `sums`. Successive products should run in opposite directions, so
/// that each starts on what the last left in the cache.
template <class T>
void multiply_vector(T* y, ConstView<T> a, const T* x, View<T> sums, bool backwards) {
  constexpr Index group = 8;
  const Index parts = std::min<Index>(threads_for(volume(a.rows(), a.cols(), sizeof(T)) / 32), sums.cols());
  parallel_for(parts, [&](Index part) {
    const Range cols = share(a.cols(), group, parts, part);
    T* sum = part == 0 ? y : sums.col(part);
    std::fill_n(sum, a.rows(), T(0));
    const Index groups = ceil_div(cols.size(), group);
    for (Index g = 0; g < groups; ++g) {
      const Index j = cols.begin + group * (backwards ? groups - 1 - g : g);
      add_columns(sum, 1, a.col_range({j, std::min(cols.end, j + group)}), x + j);
    }
  });
  for (Index part = 1; part < parts; ++part) add_scaled(y, 1, sums.col(part), a.rows());
}

}  // namespace

template <class T>
bool is_hessenberg(In<T> a) {
  for (Index j = 0; j + 2 < a.cols(); ++j) {
    if (std::any_of(&a(j + 2, j), a.col(j) + a.rows(), [](T x) { return x != T(0); })) return false;
  }
  return true;
}

template <class T>
HessenbergReduction<T>::HessenbergReduction(View<T> a) {
  if (is_hessenberg<T>(a)) return;
  const Index n = a.rows();
  v_ = Matrix<T>::zero(n, n - 1);
  tau_.resize(n - 1);
  const Index width = n > 400 ? 32 : 16;
  Index k = 0;
  for (; n - k > largest_unblocked; k += width) reduce_panel(a, k, width);
  for (; k + 2 < n; ++k) {
    eliminate_column(a, k);
    reflect_rows(a.from(0, k + 1), &v_(k + 1, k + 1), tau_[k + 1]);
    reflect_columns(a.from(k + 1, k + 1), &v_(k + 1, k + 1), conjugate(tau_[k + 1]));
  }
}

template <class T>
void HessenbergReduction<T>::eliminate_column(View<T> a, Index k) {
  for (Index i = k + 1; i < a.rows(); ++i) v_(i, k + 1) = std::exchange(a(i, k), 0);
  const Reflection<T> reflection = make_reflector(&v_(k + 1, k + 1), a.rows() - k - 1);
  a(k + 1, k) = reflection.beta;
  tau_[k + 1] = reflection.tau;
}

/// Only the column at hand is kept up to date, as a column of (I - V T^H V^H) (A - Y V^H) with Y = A V T.
template <class T>
void HessenbergReduction<T>::reduce_panel(View<T> a, Index first, Index width) {
  const View<T> rest = a.from(first, first);
  const Index m = rest.rows();
  const ConstView<T> v = v_.block(first, first + 1, m, width);
  const Matrix<T> y(m, width);
  const Matrix<T> t(width, width);
  const Matrix<T> weights(width, 2);
  const Matrix<T> sums(m, num_threads());
  for (Index j = 0; j < width; ++j) {
    poll_interrupt();
    for (Index i = 0; i < j; ++i) weights(i, 0) = conjugate(v(j, i));
    add_columns(rest.col(j), -1, y.left(j), weights.col(0));
    dot_columns(weights.col(0), v.left(j), rest.col(j));
    dot_columns(weights.col(1), t.top(j).left(j), weights.col(0));
    add_columns(rest.col(j), -1, v.left(j), weights.col(1));
    eliminate_column(a, first + j);

    const T tau = tau_[first + j + 1];
    multiply_vector<T>(y.col(j), rest.from(0, j + 1), &v(j + 1, j), sums, j % 2 == 1);
    dot_columns(t.col(j), v.left(j), v.col(j));
    add_columns(y.col(j), -1, y.left(j), t.col(j));
    scale(y.col(j), tau, m);
    extend_block_factor<T>(t, j, tau);
  }
  const BlockReflector<T> block{v, t};
  const View<T> later = rest.from(0, width);
  parallel_ranges(later.cols(), 8, volume(m, m, width), [&](Range cols) {
    subtract_product(later.col_range(cols), y, v.from(width, 0).row_range(cols).adjoint());
    block.apply_adjoint(later.col_range(cols));
  });
  block.apply_on_right(a.from(0, first).top(first));
}

template <class T>
void HessenbergReduction<T>::form_q(View<T> q) const {
  q.set_identity();
  if (!v_.empty()) apply_reflectors(v_, tau_.data(), q, true);
}

#define INSTANTIATE(T)                   \
  template class HessenbergReduction<T>; \
  template decltype(is_hessenberg<T>) is_hessenberg<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
