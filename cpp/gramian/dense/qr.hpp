// Householder QR factorisations of matrices with at least as many rows as columns.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "gramian/dense/householder.hpp"

namespace gramian {

/// Factors a narrow panel by recursion (Elmroth and Gustavson 2000). A becomes V; T and R are square.
template <class T>
void factor_panel(View<T> a, View<T> t, View<T> r);

/// A = Q R. The storage of A is taken over for the reflectors, and must outlive this.
template <class T>
class Qr {
 public:
  explicit Qr(View<T> a);

  View<T> r() const { return r_; }
  /// C = Q C, where only the first `filled` rows of C are nonzero.
  void apply(View<T> c, Index filled) const;
  /// C = Q^H C.
  void apply_adjoint(View<T> c) const;
  /// C = C Q.
  void apply_on_right(View<T> c) const;

 private:
  BlockReflector<T> block_at(Index k) const;

  View<T> v_;
  Matrix<T> t_;
  Matrix<T> r_;
};

/// QR of a very tall matrix by slabs of rows that fit in the cache, whose triangles are stacked and factored in
/// turn (Demmel, Grigori, Hoemmen and Langou 2012).
template <class T>
class TallQr {
 public:
  using SlabSink = std::function<void(Index first_row, ConstView<T> rows)>;

  /// Factors `factor * a`.
  TallQr(Operand<T> a, Real<T> factor);

  View<T> r() const { return next_ ? next_->r() : slabs_[0]->r(); }
  /// Hands the rows of the thin Q times C to `sink`, a slab at a time and from several threads.
  void multiply_q(ConstView<T> c, const SlabSink& sink) const;

 private:
  Range rows_of(Index slab) const;

  Index rows_;
  Matrix<T> storage_;
  std::vector<std::unique_ptr<Qr<T>>> slabs_;
  std::unique_ptr<TallQr> next_;
};

/// The square R alone, of `factor * a` of any shape, in memory that does not grow with its rows.
template <class T>
void triangular_factor(AnyLayout<T> a, View<T> r, Real<T> factor = 1);

/// A P = Q R, with the largest remaining column first at every step. A becomes V. Returns the column order.
template <class T>
std::vector<Index> pivoted_qr(View<T> a, T* tau, View<T> r);

}  // namespace gramian
