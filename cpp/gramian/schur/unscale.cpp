// The leading columns of D Z span invariant subspaces of A, and so do those of the Q in D Z = Q R.
#include "gramian/schur/unscale.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/qr.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/schur/blocks.hpp"

namespace gramian {
namespace {

template <class T>
Matrix<T> orthonormalized(ConstView<T> z, const std::vector<double>& scale) {
  const Index n = z.rows();
  const Matrix<T> spread = copy_of<T>(z);
  scale_rows_and_columns<T>(spread, scale, std::vector<double>(n, 1));
  const std::vector<Index> order = descending_order(scale.data(), n);
  permute_rows<T>(spread, order);
  Matrix<T> q = Matrix<T>::identity(n);
  Qr<T>(spread).apply(q, n);
  permute_rows<T>(q, inverse_order(order));
  return q;
}

}  // namespace

template <class T>
bool absorb_scale(AnyLayout<T> a, SchurForm<T>& form) {
  const Index n = a.rows;
  const Real<T> unit = unit_scale(largest_entry<T>(a));
  const Matrix<T> scaled = copy_of<T>(a, unit);
  Matrix<T> q = orthonormalized<T>(form.z, form.scale);
  Matrix<T> t = product<T>(q.adjoint(), product<T>(scaled, q));
  for (Index k = 0, size = 0; k < n; k += size) {
    size = block_size_from<T>(form.t, k);
    t.from(k + size, k).left(size).set_zero();
    if (size == 2) standardize_block<T>({t, q}, k);
    impose_eigenvalue<T>(t, k, size, unit * eigenvalue_at<T>(form.t, k));
  }

  const Matrix<T> residual = product<T>(scaled, q);
  subtract_product<T>(residual, q, t);
  const Real<T> allowed = (8 + std::sqrt(static_cast<Real<T>>(n))) * epsilon<T> * frobenius_norm<T>(scaled);
  if (!(frobenius_norm<T>(residual) <= allowed)) return false;
  rescale<T>(t, 1 / unit);
  form = {std::move(t), std::move(q), std::vector<double>(n, 1), std::move(form.slack)};
  return !std::isnan(largest_entry<T>(form.t));
}

#define INSTANTIATE(T) template decltype(absorb_scale<T>) absorb_scale<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
