#include "gramian/dense/qr.hpp"

#include <numeric>

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

constexpr Index narrowest_split = 8;
constexpr Index longest_fold = 4;  // Rounding errors grow with each slab in a row, so longer runs are halved.
constexpr Index slab_bytes = Index{6144} * packet_bytes;

Index panel_width(Index cols) { return cols <= 64 ? std::max<Index>(cols, 1) : 48; }

template <class T>
Index slab_rows(Index cols) {
  return std::max<Index>(8 * cols, slab_bytes / (std::max<Index>(cols, 8) * sizeof(T)));
}

/// Moves finished rows to R, which leaves the zeros above the diagonal of V.
template <class T>
void move_to(View<T> finished, View<T> r) {
  copy(finished, r);
  finished.set_zero();
}

/// Turns column j into a reflector, and puts what it held above and on the diagonal in R.
template <class T>
T eliminate_column(View<T> a, Index j, View<T> r) {
  for (Index i = 0; i < j; ++i) r(i, j) = std::exchange(a(i, j), 0);
  const auto [tau, beta] = make_reflector(&a(j, j), a.rows() - j);
  r(j, j) = beta;
  std::fill(r.col(j) + j + 1, r.col(j) + r.rows(), T(0));
  return tau;
}

/// One pass gives the products of a new reflector with both the earlier reflectors and the later columns.
template <class T>
void factor_columns(View<T> a, View<T> t, View<T> r) {
  T overlaps[narrowest_split];
  for (Index j = 0; j < a.cols(); ++j) {
    const T tau = eliminate_column(a, j, r);
    dot_columns(overlaps, a, a.col(j));  // From row 0, to keep the loads aligned; v is zero up there.
    add_outer_product(a.from(0, j + 1), -conjugate(tau), a.col(j), overlaps + j + 1);
    std::copy_n(overlaps, j, t.col(j));
    extend_block_factor(t, j, tau);
  }
}

/// Folds one slab after another into the triangle.
template <class T>
void fold_slabs(Operand<T> a, View<T> r, Real<T> factor) {
  const Index n = a.cols;
  const Index count = ceil_div(a.rows, slab_rows<T>(n));
  const Matrix<T> stacked(n + ceil_div(a.rows, std::max<Index>(count, 1)), n);
  r.set_zero();
  for (Index i = 0; i < count; ++i) {
    poll_interrupt();
    const Range rows = share(a.rows, 1, count, i);
    const Index above = i == 0 && rows.size() >= n ? 0 : n;
    copy(r.top(above), stacked.top(above));
    copy(a.row_range(rows), stacked.block(above, 0, rows.size(), n), factor);
    copy(Qr<T>(stacked.top(above + rows.size())).r(), r);
  }
}

}  // namespace

template <class T>
void factor_panel(View<T> a, View<T> t, View<T> r) {
  if (a.cols() <= narrowest_split) return factor_columns(a, t, r);
  const Range first{0, round_up(a.cols() / 2, narrowest_split)};
  const Range second{first.end, a.cols()};
  const View<T> rest = a.from(second.begin, second.begin);

  factor_panel(a.col_range(first), t.block(first, first), r.block(first, first));
  BlockReflector<T>{a.col_range(first), t.block(first, first)}.apply_adjoint(a.col_range(second));
  move_to(a.block(first, second), r.block(first, second));
  factor_panel(rest, t.block(second, second), r.block(second, second));

  const Matrix<T> overlaps = product<T>(a.from(second.begin, 0).col_range(first).adjoint(), rest);
  t.block(first, second).set_zero();
  subtract_product(t.block(first, second), product<T>(t.block(first, first), overlaps), t.block(second, second));
  t.block(second, first).set_zero();
  r.block(second, first).set_zero();
}

template <class T>
Qr<T>::Qr(View<T> a) : v_(a), t_(panel_width(a.cols()), a.cols()), r_(Matrix<T>::zero(a.cols(), a.cols())) {
  const Index n = a.cols();
  for (Index k = 0; k < n; k += t_.rows()) {
    const Range panel{k, std::min(n, k + t_.rows())};
    const Range later{panel.end, n};
    factor_panel(a.from(k, k).left(panel.size()), t_.block({0, panel.size()}, panel), r_.block(panel, panel));
    if (later.size() == 0) break;
    block_at(k).apply_adjoint(a.from(k, later.begin));
    move_to(a.block(panel, later), r_.block(panel, later));
  }
}

template <class T>
BlockReflector<T> Qr<T>::block_at(Index k) const {
  const Index width = std::min(t_.rows(), v_.cols() - k);
  return {v_.from(k, k).left(width), t_.block(0, k, width, width)};
}

template <class T>
void Qr<T>::apply(View<T> c, Index filled) const {
  for (Index k = round_up(v_.cols(), t_.rows()) - t_.rows(); k >= 0; k -= t_.rows()) {
    if (k >= filled) continue;
    block_at(k).apply(c.from(k, 0), filled - k);
    filled = c.rows();
  }
}

template <class T>
void Qr<T>::apply_adjoint(View<T> c) const {
  for (Index k = 0; k < v_.cols(); k += t_.rows()) block_at(k).apply_adjoint(c.from(k, 0));
}

template <class T>
void Qr<T>::apply_on_right(View<T> c) const {
  for (Index k = 0; k < v_.cols(); k += t_.rows()) block_at(k).apply_on_right(c.from(0, k));
}

template <class T>
TallQr<T>::TallQr(Operand<T> a, Real<T> factor) : rows_(a.rows) {
  const Index n = a.cols;
  Index count = ceil_div(a.rows, slab_rows<T>(n));
  if (count > 1) count = std::min(round_up(count, num_threads()), a.rows / (2 * n));
  slabs_.resize(count);
  storage_ = Matrix<T>(ceil_div(a.rows, count), count * n);
  const Matrix<T> triangles(count > 1 ? count * n : 0, n);
  parallel_for(count, [&](Index i) {
    poll_interrupt();
    const View<T> slab = storage_.block(0, i * n, rows_of(i).size(), n);
    copy(a.row_range(rows_of(i)), slab, factor);
    slabs_[i] = std::make_unique<Qr<T>>(slab);
    if (count > 1) copy(slabs_[i]->r(), triangles.block(i * n, 0, n, n));
  });
  if (count > 1) next_ = std::make_unique<TallQr>(triangles, 1);
}

template <class T>
Range TallQr<T>::rows_of(Index slab) const {
  return share(rows_, 1, static_cast<Index>(slabs_.size()), slab);
}

template <class T>
void TallQr<T>::multiply_q(ConstView<T> c, const SlabSink& sink) const {
  const Index n = c.rows();
  const auto count = static_cast<Index>(slabs_.size());
  const Matrix<T> tops(next_ ? count * n : 0, c.cols());
  if (next_) {
    next_->multiply_q(c, [&](Index first, ConstView<T> rows) { copy(rows, tops.from(first, 0).top(rows.rows())); });
    c = tops;
  }
  parallel_for(count, [&](Index i) {
    poll_interrupt();
    const Matrix<T> rows = Matrix<T>::zero(rows_of(i).size(), c.cols());
    copy(c.from(i * n, 0).top(n), rows.top(n));
    slabs_[i]->apply(rows, n);
    sink(rows_of(i).begin, rows);
  });
}

template <class T>
void triangular_factor(AnyLayout<T> a, View<T> r, Real<T> factor) {
  const Index n = a.cols;
  const Index slab = slab_rows<T>(n);
  const Index threads = std::min<Index>(a.rows / slab, threads_for(volume(a.rows, n)));
  if (threads <= 1 && a.rows <= longest_fold * slab) return fold_slabs(a, r, factor);
  const Index parts = std::max<Index>(threads, 2);
  const Matrix<T> triangles(parts * n, n);
  parallel_for(parts, [&](Index part) {
    triangular_factor<T>(a.row_range(share(a.rows, 1, parts, part)), triangles.block(part * n, 0, n, n), factor);
  });
  copy(Qr<T>(triangles).r(), r);
}

template <class T>
std::vector<Index> pivoted_qr(View<T> a, T* tau, View<T> r) {
  const Index m = a.rows();
  const Index n = a.cols();
  std::vector<Index> order(n);
  std::iota(order.begin(), order.end(), 0);
  // Norms are taken afresh while each column is in the cache anyway; downdated ones lose small columns.
  std::vector<Real<T>> norms(n);
  for (Index j = 0; j < n; ++j) norms[j] = squared_norm(a.col(j), m);
  for (Index k = 0; k < n; ++k) {
    poll_interrupt();
    const Index pivot = std::max_element(norms.begin() + k, norms.end()) - norms.begin();
    std::swap_ranges(a.col(k), a.col(k) + (pivot == k ? 0 : m), a.col(pivot));
    std::swap(order[k], order[pivot]);
    tau[k] = eliminate_column(a, k, r);
    parallel_ranges(n - k - 1, 8, volume(m - k, n - k) / 2, [&](Range later) {
      for (Index j = k + 1 + later.begin, end = k + 1 + later.end; j < end; j += 8) {
        const Range group{j, std::min(end, j + 8)};
        reflect_columns(a.block({k, m}, group), &a(k, k), conjugate(tau[k]));
        for (Index i = j; i < group.end; ++i) norms[i] = squared_norm(a.col(i) + k + 1, m - k - 1);
      }
    });
  }
  return order;
}

#define INSTANTIATE(T)                                \
  template class Qr<T>;                               \
  template class TallQr<T>;                           \
  template decltype(factor_panel<T>) factor_panel<T>; \
  template decltype(triangular_factor<T>) triangular_factor<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)
template decltype(pivoted_qr<double>) pivoted_qr<double>;
template decltype(pivoted_qr<Complex>) pivoted_qr<Complex>;

}  // namespace gramian
