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
  if (!is_safe_square(length)) {  // It may have few digits, or no inverse.
    rescale(x, unit_scale(length));
    length = frobenius_norm<T>(x);
  }
  rescale(x, 1 / length);
}

enum class Outcome : std::uint8_t { clean, shrunk, vanished };

/// Projects the last column off those from `first` on and then, for as long as it shrinks, off those from
/// `first_again` on. Adds what it takes away to `weights`, which holds what was taken before, and normalises the
/// rest, or clears it if it is only rounding error.
template <class T>
Outcome orthonormalize_last(View<T> basis, Index first, Index first_again, T* weights) {
  const Index j = basis.cols() - 1;
  const View<T> x = basis.from(0, j);
  const auto project_off_from = [&](Index i) {
    if (i < j) add_scaled(weights + i, 1, project_out(basis.col_range({i, j}), x).data(), j - i);
    return frobenius_norm<T>(x);
  };
  double length = project_off_from(first);
  const double original = std::hypot(length, norm(weights, j));
  const double negligible = epsilon<T> * original;
  const bool clean = length > safe_share * original && length > safe_minimum<T>;
  for (double before = original; first_again < j && length > negligible && length <= safe_share * before;) {
    before = std::exchange(length, project_off_from(first_again));
  }
  if (length <= negligible) {
    x.set_zero();
    return Outcome::vanished;
  }
  weights[j] = length;
  divide_column(x, length);
  return clean ? Outcome::clean : Outcome::shrunk;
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
void Search<T>::seed_from_matrix() {
  const Matrix<T> x(cols(), 1);
  const Matrix<T> image(rows(), 1);
  randomize(x);
  rescale<T>(x, 1 / frobenius_norm<T>(x));
  multiply(x, image);
  const auto* parts = reinterpret_cast<const double*>(image.data());
  for (Index i = 0; i < rows() * components<T>; ++i) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, parts + i, sizeof bits);
    random_state_ = (random_state_ ^ (random_state_ >> 32) ^ (bits << 12)) * 0x9E3779B97F4A7C15 + 1;  // No exponent.
  }
}

template <class T>
void Search<T>::randomize(View<T> x) {
  for (Index j = 0; j < x.cols(); ++j) {
    std::generate_n(reinterpret_cast<double*>(x.col(j)), x.rows() * components<T>,
                    [&] { return next_random(random_state_); });
  }
}

/// Block Gram-Schmidt, twice unless once loses nothing to cancellation (Barlow and Smoktunowicz 2013).
template <class T>
Matrix<T> Search<T>::extend_basis(View<T> basis, Index known) {
  const Index added = basis.cols() - known;
  Matrix<T> coefficients = Matrix<T>::zero(basis.cols(), added);
  copy(project_out(basis.left(known), basis.from(0, known)), coefficients.top(known));
  bool clean = true;
  for (Index j = 0; j < added; ++j) {
    clean =
        orthonormalize_last(basis.left(known + j + 1), known, known, coefficients.col(j)) == Outcome::clean && clean;
  }
  if (clean) return coefficients;

  const Matrix<T> corrections = Matrix<T>::zero(basis.cols(), added);
  copy(project_out(basis.left(known), basis.from(0, known)), corrections.top(known));
  for (Index j = known; j < basis.cols(); ++j) {
    const View<T> part = basis.left(j + 1);
    if (orthonormalize_last(part, known, 0, corrections.col(j - known)) != Outcome::vanished || j >= basis.rows())
      continue;
    randomize(part.from(0, j));
    orthonormalize_last(part, 0, 0, std::vector<T>(j + 1).data());
  }
  const Matrix<T> triangle = copy_of<T>(coefficients.from(known, 0));
  coefficients.from(known, 0).set_zero();
  add_product<T>(coefficients, corrections, triangle);
  return coefficients;
}

#define INSTANTIATE(T)      \
  template class Search<T>; \
  template decltype(project_out<T>) project_out<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
