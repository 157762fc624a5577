#include "gramian/dense/reflected_basis.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"

namespace gramian {
namespace {

/// C = X B, for a real X.
template <class T>
void multiply_by_real(View<T> c, Operand<double> x, ConstView<T> b) {
  if constexpr (std::is_same_v<T, double>) {
    multiply(c, x, b);
  } else {
    const Matrix<T> converted(x.rows, x.cols);
    convert<double>(x, converted);
    multiply(c, converted, b);
  }
}

/// X in the corner of an identity matrix.
template <class T>
Matrix<T> embed(Matrix<double> x, Index rows, Index cols) {
  const Index n = x.cols();
  if constexpr (std::is_same_v<T, double>) {
    if (rows == n) return x;
  }
  Matrix<T> result(rows, cols);
  convert<double>(x, result.top(n).left(n));
  result.from(n, 0).left(n).set_zero();
  result.from(0, n).top(n).set_zero();
  result.from(n, n).set_identity();
  return result;
}

}  // namespace

template <class T>
Matrix<T> ReflectedBasis<T>::combine(ConstView<T> weights) const {
  Matrix<T> result = Matrix<T>::zero(reflectors.rows(), weights.cols());
  multiply_by_real<T>(result.top(x.rows()), x.left(weights.rows()), weights);
  apply_reflectors(reflectors, tau, result);
  permute_rows<T>(result, inverse_order(places));
  return result;
}

template <class T>
Matrix<T> ReflectedBasis<T>::coordinates(Operand<T> b) const {
  const Matrix<T> reflected = copy_of<T>(b);
  permute_rows<T>(reflected, places);
  apply_reflectors_adjoint(reflectors, tau, reflected);
  Matrix<T> result(x.cols(), b.cols);
  multiply_by_real<T>(result, x.transposed(), reflected.top(x.rows()));
  return result;
}

template <class T>
Matrix<T> ReflectedBasis<T>::form(Index cols) {
  Matrix<T> result = embed<T>(std::move(x), reflectors.rows(), cols);
  apply_reflectors(reflectors, tau, result);
  permute_rows<T>(result, inverse_order(places));
  return result;
}

#define INSTANTIATE(T) template struct ReflectedBasis<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
