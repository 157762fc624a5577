#include "gramian/schur/schur.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/hessenberg.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/qr_iteration.hpp"
#include "gramian/schur/structure.hpp"
#include "gramian/svd/svd.hpp"

namespace gramian {
namespace {

constexpr double least_useful_spread = 32;
constexpr double surely_useful_spread = 1024;
constexpr double least_useful_shrinking = 4;
constexpr double widest_hermitian_grading = 1e5;

/// Scaling makes errors small for the scaled matrix only, and can worsen the condition of the eigenvalues (Watkins
/// 2006). So it has to gain much. A wide spread counts even if the norm stays, since a large block may hide the gain.
template <class T>
bool is_worth_scaling(ConstView<T> a, const std::vector<double>& scale) {
  const auto [least, greatest] = std::minmax_element(scale.begin(), scale.end());
  const double spread = *greatest / *least;
  if (spread < least_useful_spread) return false;
  if (spread >= surely_useful_spread) return true;
  const Matrix<T> scaled = copy_of<T>(a);
  scale_rows_and_columns<T>(scaled, reciprocals(scale), scale);
  return least_useful_shrinking * frobenius_norm<T>(scaled) <= frobenius_norm<T>(a);
}

/// Shifted until it is definite, a Hermitian matrix has its eigenvectors for singular vectors.
template <class T>
void diagonalize_hermitian(View<T> a, View<T> z) {
  const Index n = a.rows();
  Real<T> lowest = 0;  // Gershgorin's bounds.
  Real<T> highest = 0;
  for (Index j = 0; j < n; ++j) {
    Real<T> radius = -abs1(a(j, j));
    for (Index i = 0; i < n; ++i) radius += abs1(a(i, j));
    lowest = std::min(lowest, std::real(a(j, j)) - radius);
    highest = std::max(highest, std::real(a(j, j)) + radius);
  }
  const Real<T> limit = frobenius_norm<T>(a);
  const Real<T> shift = std::clamp(-lowest < highest ? lowest : highest, -limit, limit);
  const Matrix<T> work = copy_of<T>(a);
  for (Index j = 0; j < n; ++j) work(j, j) -= shift;
  std::vector<Real<T>> unused(n);
  svd<T>(work, z, unused.data(), {});

  multiply<T>(work, a, z);  // Rayleigh quotients do not suffer from the shift.
  a.set_zero();
  for (Index j = 0; j < n; ++j) a(j, j) = std::real(dot(z.col(j), work.col(j), n)) / squared_norm(z.col(j), n);
}

/// The shift would swamp the small eigenvalues of a graded matrix, which the QR algorithm tends to keep.
template <class T>
bool is_graded(ConstView<T> a) {
  Real<T> least = abs1(a(0, 0));
  Real<T> greatest = least;
  for (Index i = 1; i < a.rows(); ++i) {
    least = std::min(least, abs1(a(i, i)));
    greatest = std::max(greatest, abs1(a(i, i)));
  }
  return greatest > widest_hermitian_grading * least;
}

template <class T>
void triangularize(View<T> a, View<T> z) {
  const FlushSubnormals flush;
  const bool hermitian = is_hermitian<T>(a);
  if (hermitian && a.rows() > 2 && !is_graded<T>(a)) return diagonalize_hermitian(a, z);
  HessenbergReduction<T>(a).form_q(z);
  iterate_to_schur_form<T>({a, z});
  for (Index j = 0; hermitian && j < a.cols(); ++j) {  // The rest is rounding error.
    const Real<T> eigenvalue = std::real(a(j, j));
    a.col_range({j, j + 1}).set_zero();
    a(j, j) = eigenvalue;
  }
}

/// Returns the rounding error to expect in the eigenvalues.
template <class T>
double reduce_block(View<T> a, View<T> z) {
  const Real<T> unit = unit_scale(largest_entry<T>(a));
  rescale(a, unit);
  const double slack = 2 * epsilon<T> * frobenius_norm<T>(a) / double{unit};
  if (a.rows() == 1) {
    z(0, 0) = 1;
  } else {
    triangularize(a, z);
  }
  rescale(a, 1 / unit);
  return slack;
}

/// Puts row `order[i]` in place i.
template <class T>
void permute_rows(View<T> a, const std::vector<Index>& order) {
  if (std::is_sorted(order.begin(), order.end())) return;
  std::vector<T> column(a.rows());
  for (Index j = 0; j < a.cols(); ++j) {
    std::copy_n(a.col(j), a.rows(), column.begin());
    for (Index i = 0; i < a.rows(); ++i) a(i, j) = column[order[i]];
  }
}

}  // namespace

template <class T>
SchurForm<T> schur(AnyLayout<T> a, bool balance) {
  const Index n = a.rows;
  if (n == 0) return {};
  require_memory(volume(4, n, n, sizeof(T)), "this Schur form");
  largest_finite_entry<T>(a, "a");
  SchurForm<T> form{copy_of<T>(a), Matrix<T>::zero(n, n), std::vector<double>(n, 1), std::vector<double>(n)};
  const View<T> t = form.t;
  if (const auto scale = balance ? balancing_scale<T>(t) : form.scale; is_worth_scaling<T>(t, scale)) {
    form.scale = scale;
    scale_rows_and_columns(t, reciprocals(form.scale), form.scale);
  }
  const auto [order, blocks] = block_triangular_order<T>(t);
  permute_rows(t, order);
  permute_columns(t, order);

  for (const Range block : blocks) {
    const View<T> z = form.z.block(block, block);
    std::fill_n(&form.slack[block.begin], block.size(), reduce_block(t.block(block, block), z));
    if (block.size() == 1 || block.size() == n) continue;
    poll_interrupt();
    multiply_left_in_place(z.adjoint(), t.block(block, {block.end, n}));
    multiply_right_in_place(t.block({0, block.begin}, block), z);
  }
  if (std::isnan(largest_entry<T>(t)))
    throw Error(Failure::overflow, "the Schur form overflows; scale the matrix down");
  permute_rows<T>(form.z, inverse_order(order));
  return form;
}

template <class T>
SchurForm<T> adjoint_schur(const SchurView<T>& a) {
  const Index n = a.t.rows();
  SchurForm<T> form{
      copy_of<T>(a.t.adjoint()), Matrix<T>(n, n), reciprocals(a.scale), {a.slack.rbegin(), a.slack.rend()}};
  for (Index j = 0; j < n; ++j) {
    std::copy_n(a.z.col(n - 1 - j), n, form.z.col(j));
    T* opposite = form.t.col(n - 1 - j);
    if (2 * j + 1 == n) std::reverse(opposite, opposite + n);
    if (2 * j + 1 < n) std::swap_ranges(opposite, opposite + n, std::make_reverse_iterator(form.t.col(j) + n));
  }
  return form;
}

template <class T>
std::vector<Complex> schur_eigenvalues(In<T> t) {
  std::vector<Complex> values(t.rows());
  for (Index i = 0; i < t.rows(); ++i) values[i] = eigenvalue_at<T>(t, i);
  return values;
}

template <class T>
Index reorder_schur(View<T> t, View<T> z, const bool* marked) {
  const Real<T> unit = std::max<Real<T>>(1, unit_scale(largest_entry<T>(t)));  // Subnormals have too few digits.
  rescale(t, unit);
  const auto eigenvalue = [&](Index i) { return to_text(eigenvalue_at<T>(t, i) / unit); };
  Index placed = 0;
  for (Index k = 0, size = 0; k < t.rows(); k += size) {
    size = block_size_from<T>(t, k);
    if (!marked[k] && !marked[k + size - 1]) continue;
    poll_interrupt();
    for (Index here = k, passed = 0; here > placed; here -= passed) {
      passed = block_size_before<T>(t, here);
      if (swap_blocks<T>({t, z}, here - passed, passed, size)) continue;
      throw Error(Failure::singular, "the eigenvalues " + eigenvalue(here - passed) + " and " + eigenvalue(here) +
                                         " are too close to be separated");
    }
    placed += size;
  }
  rescale(t, 1 / unit);
  return placed;
}

template <class T>
void split_complex_pairs(View<T> t, View<T> z) {
  for (Index k = 0; k + 1 < t.rows(); ++k) {
    if (t(k + 1, k) != T(0)) standardize_block<T>({t, z}, k);
  }
}

#define INSTANTIATE(T)                                          \
  template decltype(schur<T>) schur<T>;                         \
  template decltype(adjoint_schur<T>) adjoint_schur<T>;         \
  template decltype(schur_eigenvalues<T>) schur_eigenvalues<T>; \
  template decltype(reorder_schur<T>) reorder_schur<T>;         \
  template decltype(split_complex_pairs<T>) split_complex_pairs<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
