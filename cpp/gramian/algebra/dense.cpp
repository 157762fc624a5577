#include "gramian/algebra/dense.hpp"

#include "gramian/dense/qr.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/svd/orientation.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian {

template <class T>
Dense<T> beside(const Given<Dense<T>>& left, const Given<Dense<T>>& right) {
  Dense<T> result(left.rows(), left.cols() + right.cols());
  result.leftCols(left.cols()) = left;
  result.rightCols(right.cols()) = right;
  return result;
}

template <class T>
Dense<T> above(const Given<Dense<T>>& top, const Given<Dense<T>>& bottom) {
  Dense<T> result(top.rows() + bottom.rows(), top.cols());
  result.topRows(top.rows()) = top;
  result.bottomRows(bottom.rows()) = bottom;
  return result;
}

template <class T>
Dense<T> scaled(const Vector& rows, Given<Dense<T>> a, const Vector& cols) {
  for (Index j = 0; j < a.cols(); ++j) {
    const double factor = cols.size() > 0 ? cols[j] : 1;
    for (Index i = 0; i < a.rows(); ++i) a(i, j) *= rows.size() > 0 ? rows[i] * factor : factor;
  }
  return a;
}

template <class T>
Vector column_units(const Dense<T>& a) {
  Vector units(a.cols());
  for (Index j = 0; j < a.cols(); ++j) units[j] = unit_scale(largest_entry<T>(view(a).col_range({j, j + 1})));
  return units;
}

template <class T>
double size_of(const Dense<T>& a) {
  return norm(a.data(), a.size());
}

template <class T>
Svd<T>::Svd(const Dense<T>& a, bool full) : s(std::min(a.rows(), a.cols())) {
  u.resize(a.rows(), full ? a.rows() : s.size());
  Dense<T> vh(full ? a.cols() : s.size(), a.cols());
  svd<T>(operand(a), view(u), s.data(), view(vh));
  v = dense(operand(vh).adjoint());
}

template <class T>
Vector singular_values(const Dense<T>& a) {
  Vector s(std::min(a.rows(), a.cols()));
  svd<T>(operand(a), {}, s.data(), {});
  return s;
}

template <class T>
Dense<T> orthonormalized(Dense<T> a) {
  Dense<T> q = Dense<T>::Identity(a.rows(), a.cols());
  Qr<T>(view(a)).apply(view(q), q.cols());
  return q;
}

template <class T>
Dense<T> generic_matrix(Index rows, Index cols) {
  Dense<T> a(rows, cols);
  for (Index k = 0; k < a.size(); ++k) a(k) = 2 * generic_weight(k) - 3;
  return a;
}

template <class T>
Dense<T> completed_basis(Dense<T> a) {
  Dense<T> q = identity<T>(a.rows());
  Qr<T>(view(a)).apply(view(q), a.rows());
  return q;
}

#define INSTANTIATE(T)                                      \
  template struct Svd<T>;                                   \
  template decltype(beside<T>) beside<T>;                   \
  template decltype(above<T>) above<T>;                     \
  template decltype(scaled<T>) scaled<T>;                   \
  template decltype(column_units<T>) column_units<T>;       \
  template decltype(size_of<T>) size_of<T>;                 \
  template decltype(singular_values<T>) singular_values<T>; \
  template decltype(orthonormalized<T>) orthonormalized<T>; \
  template decltype(generic_matrix<T>) generic_matrix<T>;   \
  template decltype(completed_basis<T>) completed_basis<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
