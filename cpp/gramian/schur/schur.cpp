#include "gramian/schur/schur.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/dense/hessenberg.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/hermitian/eigh.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/qr_iteration.hpp"
#include "gramian/schur/structure.hpp"
#include "gramian/schur/unscale.hpp"

namespace gramian {
namespace {

constexpr double least_useful_spread = 32;
constexpr double surely_useful_spread = 1024;

/// An exchange makes errors in proportion to the large entry of such a block, and they can drown the small one.
bool has_lopsided_block(ConstView<float> t) {
  for (Index i = 1; i < t.rows(); ++i) {
    const auto [small, large] = std::minmax({std::abs(t(i, i - 1)), std::abs(t(i - 1, i))});
    if (small > 0 && large > 1e4 * small) return true;
  }
  return false;
}

Index reorder_in_double(View<float> t, View<float> z, const bool* marked) {
  const Matrix<double> wide_t(t.rows(), t.cols());
  const Matrix<double> wide_z(z.rows(), z.cols());
  convert<float, double>(t, wide_t);
  convert<float, double>(z, wide_z);
  const Index count = reorder_schur<double>(wide_t, wide_z, marked);
  convert<double, float>(wide_t, t);
  convert<double, float>(wide_z, z);
  return count;
}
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

template <class T>
void diagonalize_hermitian(View<T> a, View<T> z) {
  std::vector<Real<T>> values(a.rows());
  copy(eigh<T>(a, values.data(), !z.empty()), z);
  a.set_zero();
  for (Index j = 0; j < a.rows(); ++j) a(j, j) = values[j];
}

/// Divide and conquer would blur the small eigenvalues of a graded matrix, which the QR algorithm tends to keep.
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
  const HessenbergReduction<T> reduction(a);
  if (!z.empty()) reduction.form_q(z);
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
  if (a.rows() == 1) {
    z.set_identity();
    return 2 * epsilon<T> * double{std::abs(a(0, 0))};
  }
  const Real<T> unit = working_scale(largest_entry<T>(a));
  rescale(a, unit);
  const double slack = 2 * epsilon<T> * frobenius_norm<T>(a) / double{unit};
  triangularize(a, z);
  rescale(a, 1 / unit);
  return slack;
}

/// The diagonal of D.
template <class T>
std::vector<double> useful_scale(ConstView<T> a) {
  std::vector<double> scale = balancing_scale<T>(a);
  if (!is_worth_scaling<T>(a, scale)) std::fill(scale.begin(), scale.end(), 1);
  return scale;
}

bool is_even(const std::vector<double>& scale) {
  return std::adjacent_find(scale.begin(), scale.end(), std::not_equal_to<>()) == scale.end();
}

template <class T>
Matrix<T> checked_copy(Operand<T> a, int matrices_needed) {
  require_memory(volume(matrices_needed, a.rows, a.rows, sizeof(T)), "this Schur form");
  largest_finite_entry<T>(a, "a");
  return copy_of<T>(a);
}

/// Reorders the states of A into its irreducible blocks.
template <class T>
BlockOrder expose_blocks(View<T> a) {
  BlockOrder result = block_triangular_order<T>(a);
  permute_rows(a, result.order);
  permute_columns(a, result.order);
  return result;
}

void require_finite_form(bool is_finite) {
  if (!is_finite) throw Error(Failure::overflow, "the Schur form overflows; scale the matrix down");
}

template <class T>
SchurForm<T> reduce_scaled(Matrix<T> a, const std::vector<double>& scale) {
  const Index n = a.rows();
  SchurForm<T> form{std::move(a), Matrix<T>::zero(n, n), scale, std::vector<double>(n)};
  const View<T> t = form.t;
  scale_rows_and_columns(t, reciprocals(scale), scale);
  const auto [order, blocks] = expose_blocks(t);
  for (const Range block : blocks) {
    const View<T> z = form.z.block(block, block);
    std::fill_n(&form.slack[block.begin], block.size(), reduce_block(t.block(block, block), z));
    if (block.size() == 1 || block.size() == n) continue;
    poll_interrupt();
    multiply_left_in_place(z.adjoint(), t.block(block, {block.end, n}));
    multiply_right_in_place(t.block({0, block.begin}, block), z);
  }
  require_finite_form(!std::isnan(largest_entry<T>(t)));
  permute_rows<T>(form.z, inverse_order(order));
  return form;
}

}  // namespace

template <class T>
SchurForm<T> schur(AnyLayout<T> a, bool balance) {
  if (a.rows == 0) return {};
  Matrix<T> t = checked_copy(a, 4);
  const std::vector<double> scale = balance ? useful_scale<T>(t) : std::vector<double>(a.rows, 1);
  return reduce_scaled(std::move(t), scale);
}

template <class T>
SchurForm<T> scaled_schur(AnyLayout<T> a, const std::vector<double>& scale) {
  return a.rows == 0 ? SchurForm<T>() : reduce_scaled(checked_copy(a, 4), scale);
}

/// Where the full scale spoils the residual, half of it mostly does not, and still gains most of the digits.
template <class T>
SchurForm<T> unitary_schur(AnyLayout<T> a) {
  SchurForm<T> form = schur<T>(a, true);
  if (is_even(form.scale)) return form;
  std::vector<double> milder = form.scale;
  if (absorb_scale<T>(a, form)) return form;
  for (double& factor : milder) factor = std::ldexp(1.0, std::ilogb(factor) / 2);
  form = scaled_schur<T>(a, milder);
  return absorb_scale<T>(a, form) ? std::move(form) : schur<T>(a, false);
}

template <class T>
std::vector<Complex> eigenvalues(AnyLayout<T> a) {
  if (a.rows == 0) return {};
  const Matrix<T> t = checked_copy(a, 2);
  const std::vector<double> scale = useful_scale<T>(t);
  scale_rows_and_columns<T>(t, reciprocals(scale), scale);
  for (const Range block : expose_blocks<T>(t).blocks) reduce_block<T>(t.block(block, block), {});
  std::vector<Complex> values = schur_eigenvalues<T>(t);
  require_finite_form(std::all_of(values.begin(), values.end(), is_finite<Complex>));
  return values;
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
  if constexpr (std::is_same_v<T, float>) {
    if (has_lopsided_block(t)) return reorder_in_double(t, z, marked);
  }
  const Real<T> unit = working_scale(largest_entry<T>(t));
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
  template decltype(scaled_schur<T>) scaled_schur<T>;           \
  template decltype(unitary_schur<T>) unitary_schur<T>;         \
  template decltype(eigenvalues<T>) eigenvalues<T>;             \
  template decltype(adjoint_schur<T>) adjoint_schur<T>;         \
  template decltype(schur_eigenvalues<T>) schur_eigenvalues<T>; \
  template decltype(reorder_schur<T>) reorder_schur<T>;         \
  template decltype(split_complex_pairs<T>) split_complex_pairs<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
