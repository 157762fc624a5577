// Eigen's matrices over our kernels. The algorithms are written with these, and are compiled once for all CPU levels.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "gramian/dense/copy.hpp"
#include "gramian/dense/pivoted_lu.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/schur/schur.hpp"

namespace gramian {

template <class T>
using Dense = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
using Vector = Eigen::VectorXd;
using Points = std::vector<Complex>;

inline constexpr double eps = epsilon<double>;
inline constexpr double pi = 3.141592653589793;

template <class X>
inline constexpr bool is_expression = std::is_base_of_v<Eigen::MatrixBase<X>, X>;

/// A matrix, a block of one or a transpose, as the kernels read it.
template <class X, class = std::enable_if_t<(X::Flags & Eigen::DirectAccessBit) != 0>>
Operand<typename X::Scalar> operand(const X& x) {
  return {x.data(), x.rows(), x.cols(), x.rowStride(), x.colStride()};
}

template <class T, class X>
auto operand(const Eigen::CwiseUnaryOp<Eigen::internal::scalar_conjugate_op<T>, X>& x)
    -> decltype(operand(x.nestedExpression())) {
  return operand(x.nestedExpression()).adjoint().transposed();
}

/// A matrix or a block of one, as the kernels write it.
template <class X>
View<typename std::decay_t<X>::Scalar> view(X&& x) {
  return {x.data(), x.rows(), x.cols(), x.colStride()};
}

template <class T>
ConstView<T> view(const Dense<T>& x) {
  return {x.data(), x.rows(), x.cols(), x.rows()};
}

template <class T>
Dense<T> dense(Operand<T> a) {
  require_memory(volume(a.rows, a.cols, sizeof(T)), "a dense matrix");
  Dense<T> result(a.rows, a.cols);
  copy(a, view(result));
  return result;
}

/// A kernel's matrix, or a part of one, as an Eigen expression.
template <class T>
auto mapped(View<T> a) {
  return Eigen::Map<Dense<T>, 0, Eigen::OuterStride<>>(a.data(), a.rows(), a.cols(), Eigen::OuterStride<>(a.stride()));
}

namespace detail {

template <class X, class T>
auto operand_or_copy(const X& x, Dense<T>& /*spare*/, int /*preferred*/) -> decltype(operand(x)) {
  return operand(x);
}

template <class X, class T>
Operand<T> operand_or_copy(const X& x, Dense<T>& spare, ...) {
  return operand(spare = x);
}

template <class T>
Dense<T> dense_product(Operand<T> a, Operand<T> b) {
  require_memory(volume(a.rows, b.cols, sizeof(T)), "a product");
  Dense<T> c(a.rows, b.cols);
  multiply(view(c), a, b);
  return c;
}

}  // namespace detail

/// Overload resolution prefers this to Eigen's product, which is slower, and slow to compile.
template <class A, class B, class = std::enable_if_t<is_expression<A> && is_expression<B>>>
Dense<typename A::Scalar> operator*(const A& a, const B& b) {
  Dense<typename A::Scalar> spares[2];
  return detail::dense_product(detail::operand_or_copy(a, spares[0], 0), detail::operand_or_copy(b, spares[1], 0));
}

template <class T>
Dense<T> identity(Index size) {
  return Dense<T>::Identity(size, size);
}

/// A + shift I.
template <class T>
Dense<T> shifted(Dense<T> a, Given<T> shift) {
  for (Index i = 0; i < a.rows(); ++i) a(i, i) += shift;
  return a;
}

/// The largest real or imaginary part, in magnitude: zero if there is none, and NaN if one is not finite.
template <class T>
double largest(const Dense<T>& a) {
  return largest_entry<T>(operand(a));
}

template <class T>
void require_in_range(const Dense<T>& a, const char* message) {
  if (std::isnan(largest(a))) throw Error(Failure::overflow, message);
}

/// A^-1 B.
template <class T>
Dense<T> solve(const PivotedLu<T>& a, Given<Dense<T>> b) {
  a.solve(view(b));
  return b;
}

template <class T>
Dense<T> solve(const Given<Dense<T>>& a, Given<Dense<T>> b) {
  return solve(PivotedLu<T>(operand(a)), std::move(b));
}

template <class T>
Dense<T> inverse(const Dense<T>& a) {
  return solve<T>(a, identity<T>(a.rows()));
}

/// [left right].
template <class T>
Dense<T> beside(const Given<Dense<T>>& left, const Given<Dense<T>>& right);

/// [top; bottom].
template <class T>
Dense<T> above(const Given<Dense<T>>& top, const Given<Dense<T>>& bottom);

/// diag(rows) A diag(cols). An empty vector stands for ones.
template <class T>
Dense<T> scaled(const Vector& rows, Given<Dense<T>> a, const Vector& cols);

/// Powers of two that bring each column of A near 1 in size.
template <class T>
Vector column_units(const Dense<T>& a);

/// The Frobenius norm, at any scale.
template <class T>
double size_of(const Dense<T>& a);

template <class T>
struct Svd {
  Dense<T> u;
  Vector s;
  Dense<T> v;

  /// Thin, unless `full`.
  explicit Svd(const Dense<T>& a, bool full = false);
};

template <class T>
Vector singular_values(const Dense<T>& a);

/// The thin Q of A = Q R.
template <class T>
Dense<T> orthonormalized(Dense<T> a);

/// Entries between -1 and 1 in no pattern, but the same at every call.
template <class T>
Dense<T> generic_matrix(Index rows, Index cols);

/// The square Q of A = Q R, for A with no more columns than rows.
template <class T>
Dense<T> completed_basis(Dense<T> a);

}  // namespace gramian
