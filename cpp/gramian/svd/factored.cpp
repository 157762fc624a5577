#include "gramian/svd/factored.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/grading.hpp"
#include "gramian/svd/crossovers.hpp"
#include "gramian/svd/zero_values.hpp"

namespace gramian {
namespace {

template <class T>
bool is_upper_bidiagonal(ConstView<T> a) {
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < a.rows(); ++i) {
      if (i != j && i + 1 != j && a(i, j) != T(0)) return false;
    }
  }
  return true;
}

std::vector<double> values_of(Bidiagonal b, SvdMethod method) {
  if (method == SvdMethod::golub_reinsch || !dqds(b)) golub_reinsch(b.d.data(), b.e.data(), b.size(), {}, {});
  std::sort(b.d.begin(), b.d.end(), std::greater<>());
  return std::move(b.d);
}

}  // namespace

template <class T>
FactoredSvd<T>::FactoredSvd(View<T> work, Scaled<T> original, bool vectors, SvdMethod method) {
  // A bidiagonal matrix passes through the reduction unchanged, and so keeps even its smallest values.
  const bool is_reduced = is_upper_bidiagonal<T>(work);
  if (!is_reduced) {
    const LineSizes sizes = line_sizes<T>(work);
    permute_rows(work, u.places = largest_first(sizes.rows));
    permute_columns(work, v.places = largest_first(sizes.cols));
  }
  if (!vectors && work.cols() >= crossover::two_stage_cols) {
    s = values_of(bidiagonalize_through_band(work), method);
    return;
  }
  reduction_ = Bidiagonalization<T>(work);
  if (!vectors) {
    s = values_of(reduction_.b, method);
    if (first_doubtful_value<T>(s, original.a.rows) == work.cols()) return;
  }
  std::vector<double> precise = std::move(s);  // Divide and conquer would blur the small ones.
  find_vectors(method, vectors);
  if (!vectors) s = std::move(precise);
  lower_doubtful_values<T>(original.a, original.unit, v, s);
}

template <class T>
void FactoredSvd<T>::find_vectors(SvdMethod method, bool needs_u) {
  Bidiagonal& b = reduction_.b;
  const Index n = b.size();
  u = {reduction_.q, reduction_.q_tau.data(), Matrix<double>(n, n), std::move(u.places)};
  v = {reduction_.p, reduction_.p_tau.data(), Matrix<double>(n, n), std::move(v.places)};
  if (method == SvdMethod::golub_reinsch || (method == SvdMethod::automatic && n <= crossover::golub_reinsch_cols) ||
      !divide_and_conquer(b, u.x, v.x)) {
    u.x.set_identity();
    v.x.set_identity();
    golub_reinsch(b.d.data(), b.e.data(), n, needs_u ? View<double>(u.x) : View<double>(), v.x);
  }
  const std::vector<Index> order = descending_order(b.d.data(), n);
  s.resize(n);
  for (Index j = 0; j < n; ++j) s[j] = b.d[order[j]];
  parallel_ranges(2, 1, volume(n, n), [&](Range sides) {
    for (Index side = sides.begin; side < sides.end; ++side) permute_columns<double>(side == 0 ? u.x : v.x, order);
  });
}

#define INSTANTIATE(T) template class FactoredSvd<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
