#include "gramian/svd/zero_values.hpp"

#include "gramian/dense/compensated.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/svd/orientation.hpp"

namespace gramian {
namespace {

constexpr double below_every_cutoff = 0.25;  // In units of eps.

template <class To, class From>
Matrix<To> converted(ConstView<From> a, double factor = 1) {
  Matrix<To> result(a.rows(), 1);
  for (Index i = 0; i < a.rows(); ++i) result(i, 0) = static_cast<To>(Wide<From>(a(i, 0)) * factor);
  return result;
}

}  // namespace

template <class T>
Index first_doubtful_value(const std::vector<double>& s, Index rows) {
  const auto n = static_cast<Index>(s.size());
  Index first = n;
  while (first > 1 && s[first - 1] <= noise_ceiling<T>(rows) * s[0]) --first;
  const bool doubtful =
      first < n && s[first] > below_every_cutoff * epsilon<T> * s[0] && s[first - 1] > least_drop_to_noise * s[first];
  return doubtful ? first : n;
}

/// x holds every doubtful vector with a weight of one or more, so A stretches it to at least each value that is true.
/// The rounding errors of x lie along the other vectors, and a step of least squares takes them out.
template <class T>
void lower_doubtful_values(AnyLayout<T> a, Real<T> unit, const ReflectedBasis<T>& v, std::vector<double>& s) {
  using W = Wide<T>;
  const auto n = static_cast<Index>(s.size());
  const Index rank = first_doubtful_value<T>(s, a.rows);
  if (rank == n) return;
  const Matrix<T> weights(n, 1);
  for (Index j = 0; j < n; ++j) weights(j, 0) = static_cast<Real<T>>(j < rank ? 0 : generic_weight(j));
  const Matrix<W> image = compensated_product<T>(a, converted<W, T>(v.combine(weights)), unit);

  const double size = frobenius_norm<W>(image);
  if (size > 0) {
    const Matrix<W> gradient = compensated_product<T>(a.adjoint(), converted<W, W>(image, 1 / size), unit);
    const Matrix<T> step = v.coordinates(converted<T, W>(gradient, 1 / s[0]));
    for (Index j = 0; j < rank; ++j) step(j, 0) *= static_cast<Real<T>>(s[0] / s[j] * (size / s[j]));
    const Matrix<W> explained = compensated_product<T>(a, converted<W, T>(v.combine(step.top(rank))), unit);
    add_scaled(image.data(), -1, explained.data(), a.rows);
  }
  const double bound = frobenius_norm<W>(image);
  for (Index j = rank; j < n; ++j) s[j] = std::min(s[j], 2 * bound < s[j] ? bound : s[j - 1]);
}

#define INSTANTIATE(T)                                                \
  template decltype(first_doubtful_value<T>) first_doubtful_value<T>; \
  template decltype(lower_doubtful_values<T>) lower_doubtful_values<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
