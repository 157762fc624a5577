// A change E of the matrix moves an eigenvalue by y^T E x, where y^T x = 1. That fails where eigenvalues are close
// and their vectors huge, but a cluster acts as a whole at a distance: so no gap counts as less than the reach.
#include "gramian/schur/uncertainty.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/dense/compensated.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/schur/blocks.hpp"

namespace gramian {
namespace {

using Vector = std::vector<Complex>;

constexpr double roundings_per_entry = 6;
constexpr double plainly_beyond = 64;
constexpr double longest_jordan_block = 16;
constexpr double largest_useful_entry = 1e50;

Complex at_least(Complex gap, double reach) { return std::abs(gap) < reach ? reach : gap; }

/// The eigenvector of an upper quasi-triangular T for the eigenvalue of the block that starts at k.
template <class T>
Vector eigenvector_of(Operand<T> t, Index k, Complex value, double reach) {
  const auto entry = [&](Index i, Index j) { return Complex(t(i, j)); };
  const auto starts_pair = [&](Index i) { return !is_complex<T> && i >= 0 && i + 1 < t.rows && t(i + 1, i) != T(0); };
  Vector x(t.rows);
  x[k] = 1;
  if (starts_pair(k)) x[k + 1] = (value - entry(k, k)) / entry(k, k + 1);
  const auto use_rows = [&](Range solved) {
    for (Index j = solved.begin; j < solved.end; ++j) {
      for (Index i = 0; i < solved.begin; ++i) x[i] -= Wide<T>(t(i, j)) * x[j];
    }
  };
  use_rows({k, starts_pair(k) ? k + 2 : k + 1});
  for (Index end = k, i = 0; end > 0; end = i) {
    i = starts_pair(end - 2) ? end - 2 : end - 1;
    const Complex gap = entry(i, i) - value;
    if (i + 1 == end) {
      x[i] /= at_least(gap, reach);
    } else {
      const Complex height = std::sqrt(entry(i, i + 1)) * std::sqrt(entry(i + 1, i));
      const Complex upper = x[i] / at_least(gap + height, reach);
      const Complex lower = x[i + 1] / at_least(gap + height, reach);
      x[i] = (gap * upper - entry(i, i + 1) * lower) / at_least(gap - height, reach);
      x[i + 1] = (gap * lower - entry(i + 1, i) * upper) / at_least(gap - height, reach);
    }
    if (!(abs1(x[i]) + abs1(x[end - 1]) < largest_useful_entry)) {  // Either the verdict is clear, or zeros of A
      std::fill_n(x.begin(), i, 0);                                 // keep these rows out of it.
      for (Index j = i; j < end; ++j) x[j] = largest_useful_entry;
      break;
    }
    use_rows({i, end});
  }
  return x;
}

/// J T^T J, where J reverses the order.
template <class T>
Operand<T> flipped(ConstView<T> t) {
  const Index last = t.rows() - 1;
  return {&t(last, last), t.rows(), t.rows(), -t.stride(), -1};
}

double length_of(const Vector& x) { return norm(x.data(), static_cast<Index>(x.size())); }

/// `factor` A x.
template <class T>
Vector times(Operand<T> a, const Vector& x, Real<T> factor = 1) {
  const Matrix<Wide<T>> parts(a.cols, is_complex<T> ? 1 : 2);
  for (Index i = 0; i < a.cols; ++i) {
    parts(i, 0) = narrowed<Wide<T>>(x[i]);
    if constexpr (!is_complex<T>) parts(i, 1) = x[i].imag();
  }
  const Matrix<Wide<T>> image = compensated_product<T>(a, parts, factor);
  Vector y(a.rows);
  for (Index i = 0; i < a.rows; ++i) y[i] = is_complex<T> ? image(i, 0) : image(i, 0) + Complex(0, 1) * image(i, 1);
  return y;
}

}  // namespace

template <class T>
Operand<T> EigenvalueErrors<T>::matrix() {
  if (a_.rows == 0) {
    rebuilt_ = product<T>(product<T>(form_.z, form_.t), form_.z.adjoint());
    scale_rows_and_columns<T>(rebuilt_, form_.scale, reciprocals(form_.scale));
    a_ = rebuilt_;
  }
  return a_;
}

/// Widening the gaps can undo a cancellation that a far from normal T relies on. So an eigenvalue that looks doubtful
/// gets a second hearing with the gaps as they are, which counts if it leaves the eigenvalue well apart from the rest.
template <class T>
EigenvalueError EigenvalueErrors<T>::of(Index k, double reach) {
  const EigenvalueError in_cluster = with_gaps_of(k, reach);
  if (correction_margin * std::abs(in_cluster.correction) + in_cluster.rounding < reach / 100) return in_cluster;
  double gap = reach;
  for (Index i = 0; i < form_.t.rows(); ++i) {
    if (i != k) gap = std::min<double>(gap, std::abs(eigenvalue_at<T>(form_.t, i) - eigenvalue_at<T>(form_.t, k)));
  }
  if (gap == reach || gap == 0) return in_cluster;
  const EigenvalueError alone = with_gaps_of(k, gap / 4);
  return std::abs(alone.correction) + alone.rounding < gap / 100 ? alone : in_cluster;
}

template <class T>
EigenvalueError EigenvalueErrors<T>::with_gaps_of(Index k, double reach) {
  const ConstView<T> t = form_.t;
  const Index n = t.rows();
  const Complex value = eigenvalue_at<T>(t, k);
  if (!(reach > 0)) return {0, form_.slack[k]};
  const Index first = inside_block<T>(t, k) ? k - 1 : k;
  const Index size = block_size_from<T>(t, first);
  Vector x = eigenvector_of<T>(t, first, value, reach);
  Vector y = eigenvector_of<T>(flipped(t), n - first - size, value, reach);
  std::reverse(y.begin(), y.end());
  if (size == 2) {
    const Complex weight = Complex(t(first, first + 1)) / at_least(value - std::conj(value), reach);
    for (Complex& entry : y) entry *= weight;
  }
  // The fragments of a Jordan block of order k move k times as far as first-order theory says.
  double multiplicity = 0;
  for (Index i = 0; i < n; ++i)
    multiplicity += abs2(Complex(eigenvalue_at<T>(t, i)) - value) <= abs2(2.5 * reach) ? 1 : 0;
  multiplicity = std::clamp(multiplicity, 1.0, longest_jordan_block);
  if (plainly_beyond * multiplicity * form_.slack[k] * length_of(x) * length_of(y) < reach) return {};

  x = times<T>(form_.z, x);
  y = times<T>(form_.z.adjoint().transposed(), y);
  for (Index i = 0; i < n; ++i) {
    x[i] *= form_.scale[i];
    y[i] /= form_.scale[i];
  }
  const Operand<T> a = matrix();
  const Real<T> unit = unit_scale(largest_entry<T>(t));
  const Vector image = times<T>(a, x, unit);
  Complex correction = 0;
  double sensitivity = 0;
  for (Index i = 0; i < n; ++i) {
    correction += y[i] * (image[i] - double{unit} * value * x[i]);
    double row = 0;
    for (Index j = 0; j < n; ++j) row += double{unit} * abs1(a(i, j)) * abs1(x[j]);
    sensitivity += abs1(y[i]) * row;
  }
  const double rounding = multiplicity * roundings_per_entry * epsilon<T> * sensitivity / unit;
  return {std::max(1.0, multiplicity / 3) * correction / double{unit},
          rebuilt_.empty() ? rounding : std::max(rounding, form_.slack[k])};
}

#define INSTANTIATE(T) template class EigenvalueErrors<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
