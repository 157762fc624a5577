#include "gramian/adaptive/search.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

// A column that keeps this share of its norm through a projection is orthogonal to working precision.
constexpr double safe_share = 0.7;

/// SplitMix64 (Steele, Lea and Flood 2014), mapped to [-1, 1).
double next_random(std::uint64_t& state) {
  std::uint64_t bits = state += 0x9E3779B97F4A7C15;
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
  return static_cast<double>(static_cast<std::int64_t>(bits ^ (bits >> 31))) * 0x1p-63;
}

template <class T>
void divide_column(View<T> x, double length) {
  if (!is_safe_square(length)) {  // Its inverse might overflow.
    rescale(x, unit_scale(length));
    length *= unit_scale(length);
  }
  rescale(x, 1 / length);
}

}  // namespace

template <class T>
Matrix<T> project_out(In<T> q, View<T> x) {
  Matrix<T> overlaps = product<T>(q.adjoint(), x);
  subtract_product(x, q, overlaps);
  return overlaps;
}

template <class T>
Search<T>::Search(const LinearOperator<T>& a, const TripletRequest& request) : a_(a), request_(request) {
  request_.count = std::min(request.count, cols());
}

template <class T>
void Search<T>::apply(ConstView<T> x, View<T> y, bool adjoint) {
  if (x.cols() == 0) return;
  poll_interrupt();
  a_.apply(x, y, adjoint);
  products_ += x.cols();
  if (std::isnan(largest_entry<T>(y))) throw Error(Failure::non_finite, "a product with the matrix is not finite");
}

template <class T>
void Search<T>::randomize(View<T> x) {
  for (Index j = 0; j < x.cols(); ++j) {
    std::generate_n(reinterpret_cast<double*>(x.col(j)), x.rows() * components<T>,
                    [&] { return next_random(random_state_); });
  }
}

/// One pass of block Gram-Schmidt. Returns whether every column came through without much cancellation.
template <class T>
bool Search<T>::orthonormalize_once(View<T> basis, Index known, View<T> coefficients, bool replace) {
  bool clean = true;
  copy(project_out(basis.left(known), basis.from(0, known)), coefficients.top(known));
  for (Index j = known; j < basis.cols(); ++j) {
    const View<T> x = basis.col_range({j, j + 1});
    const View<T> weights = coefficients.from(0, j - known).left(1);
    copy(project_out(basis.col_range({known, j}), x), weights.row_range({known, j}));
    const double length = j < basis.rows() ? frobenius_norm<T>(x) : 0;
    const bool kept = length > safe_share * std::hypot(length, norm(weights.data(), j));
    clean = clean && kept;
    if (kept || (length > 0 && !replace)) {
      weights(j, 0) = length;
      divide_column(x, length);
    } else if (replace && j < basis.rows()) {
      randomize(x);
      for (int pass = 0; pass < 2; ++pass) project_out(basis.left(j), x);
      divide_column(x, frobenius_norm<T>(x));
    } else {
      x.set_zero();
    }
  }
  return clean;
}

template <class T>
Matrix<T> Search<T>::extend_basis(View<T> basis, Index known) {
  const Index added = basis.cols() - known;
  Matrix<T> coefficients = Matrix<T>::zero(basis.cols(), added);
  // A column that still shrinks in the last pass was nothing but rounding errors.
  constexpr int passes = 3;
  for (int pass = 0; pass < passes; ++pass) {
    const Matrix<T> latest = Matrix<T>::zero(basis.cols(), added);
    const bool clean = orthonormalize_once(basis, known, latest, pass + 1 == passes);
    if (pass > 0) {
      const Matrix<T> triangle = copy_of<T>(coefficients.from(known, 0));
      coefficients.from(known, 0).set_zero();
      add_product<T>(coefficients, latest, triangle);
    } else {
      copy(latest, coefficients);
    }
    if (clean) break;
  }
  return coefficients;
}

#define INSTANTIATE(T)      \
  template class Search<T>; \
  template decltype(project_out<T>) project_out<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
