#include "gramian/hermitian/eigh.hpp"

#include "gramian/dense/grading.hpp"
#include "gramian/dense/reflected_basis.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/hermitian/tridiagonalize.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/svd/crossovers.hpp"
#include "gramian/svd/orientation.hpp"
#include "gramian/svd/zero_values.hpp"

namespace gramian {
namespace {

template <class T>
void copy_from_lower_triangle(Operand<T> a, View<T> to) {
  const Index n = a.rows;
  if (n <= 16) {
    for (Index j = 0; j < n; ++j) {
      to(j, j) = std::real(a(j, j));
      for (Index i = j + 1; i < n; ++i) to(j, i) = conjugate(to(i, j) = a(i, j));
    }
    return;
  }
  const Range first{0, round_up(n / 2, 8)};
  const Range second{first.end, n};
  copy(a.row_range(second).col_range(first), to.block(second, first));
  copy(a.row_range(second).col_range(first).adjoint(), to.block(first, second));
  for (const Range half : {first, second}) {
    copy_from_lower_triangle(a.row_range(half).col_range(half), to.block(half, half));
  }
}

template <class T>
bool is_tridiagonal(ConstView<T> a) {
  for (Index j = 0; j + 2 < a.cols(); ++j) {
    if (std::any_of(&a(j + 2, j), a.col(j) + a.rows(), [](T x) { return x != T(0); })) return false;
  }
  return true;
}

/// The eigenproblem of `unit` times the matrix, by way of a tridiagonal one.
template <class T>
class Eigenproblem {
 public:
  explicit Eigenproblem(Operand<T> a) : space_(a.rows, a.rows + 1), tau_(a.rows) {
    const View<T> work = space_.from(0, 1);
    copy_from_lower_triangle(a, work);
    unit_ = working_scale(largest_finite_entry<T>(work, "a"));
    const FlushSubnormals flush;
    rescale(work, unit_);
    if (!is_tridiagonal<T>(work)) places_ = largest_first(line_sizes<T>(work).cols);
    permute_rows(work, places_);
    permute_columns(work, places_);
    t_ = tridiagonalize<T>(space_, tau_.data());
  }

  Real<T> unit() const { return unit_; }

  /// In no order.
  std::vector<double> values() const {
    const FlushSubnormals flush;
    return tridiagonal_eigenvalues(t_);
  }

  /// The eigenvectors, and in `values` their eigenvalues, in descending order of `key(value)`.
  template <class Key>
  ReflectedBasis<T> vectors(std::vector<double>& values, const Key& key) {
    const Index n = t_.size();
    const FlushSubnormals flush;
    Matrix<double> z(n, n);
    if (n <= crossover::tridiagonal_qr_size || !divide_and_conquer(t_, z)) {
      z.set_identity();
      tridiagonal_qr(t_.d.data(), t_.e.data(), n, z);
    }
    values.resize(n);
    std::transform(t_.d.begin(), t_.d.end(), values.begin(), key);
    const std::vector<Index> order = descending_order(values.data(), n);
    for (Index j = 0; j < n; ++j) values[j] = t_.d[order[j]];
    permute_columns<double>(z, order);
    return {space_.left(n), tau_.data(), std::move(z), places_};
  }

  void write_unscaled(const std::vector<double>& values, Real<T>* to) const {
    for (const double value : values) {
      *to = static_cast<Real<T>>(value / unit_);
      if (std::isinf(*to++)) throw Error(Failure::overflow, "an eigenvalue overflows; scale the matrix down");
    }
  }

 private:
  Matrix<T> space_;
  std::vector<T> tau_;
  Real<T> unit_;
  std::vector<Index> places_;
  Tridiagonal t_;
};

template <class T>
Matrix<T> formed(ReflectedBasis<T> basis) {
  const FlushSubnormals flush;
  return basis.form(basis.x.cols());
}

std::vector<double> magnitudes(std::vector<double> values) {
  for (double& value : values) value = std::abs(value);
  std::sort(values.begin(), values.end(), std::greater<>());
  return values;
}

}  // namespace

template <class T>
Matrix<T> eigh(AnyLayout<T> a, Real<T>* values, bool vectors) {
  if (a.rows == 0) return {};
  require_memory(volume(vectors ? 4 : 1, a.rows, a.rows, sizeof(T)), "this eigenvalue problem");
  Eigenproblem<T> problem(a);
  std::vector<double> found;
  Matrix<T> result;
  if (vectors) {
    result = formed(problem.vectors(found, std::negate<>()));
  } else {
    found = problem.values();
    std::sort(found.begin(), found.end());
  }
  problem.write_unscaled(found, values);
  return result;
}

template <class T>
void hermitian_svd(AnyLayout<T> a, View<T> u, Real<T>* s, View<T> vh) {
  const Index n = a.rows;
  if (n == 0) return;
  require_memory(volume(u.empty() ? 1 : 4, n, n, sizeof(T)), "this SVD");
  Eigenproblem<T> problem(a);
  std::vector<double> sizes = u.empty() ? magnitudes(problem.values()) : std::vector<double>();
  if (u.empty() && first_doubtful_value<T>(sizes, n) == n) return problem.write_unscaled(sizes, s);

  std::vector<double> values;
  ReflectedBasis<T> basis = problem.vectors(values, [](double value) { return std::abs(value); });
  if (!u.empty()) sizes = magnitudes(values);
  if (first_doubtful_value<T>(sizes, n) < n) {
    const Matrix<T> whole(n, n);
    copy_from_lower_triangle<T>(a, whole);
    lower_doubtful_values<T>(whole, problem.unit(), basis, sizes);
  }
  problem.write_unscaled(sizes, s);
  if (u.empty()) return;

  const Matrix<T> v = formed(std::move(basis));
  orient<T>({v}, {}, {0, n});
  copy(v.adjoint(), vh);
  for (Index j = 0; j < n; ++j) copy<T>(v.col_range({j, j + 1}), u.col_range({j, j + 1}), values[j] < 0 ? -1 : 1);
}

#define INSTANTIATE(T)                \
  template decltype(eigh<T>) eigh<T>; \
  template decltype(hermitian_svd<T>) hermitian_svd<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
