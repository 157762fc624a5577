// Gu and Eisenstat (1995). Taking out a middle row leaves two smaller problems, and their SVDs turn the whole
// into a diagonal matrix with one full row.
#include "gramian/dense/rotations.hpp"
#include "gramian/svd/bidiagonal.hpp"
#include "gramian/svd/crossovers.hpp"
#include "gramian/svd/merge.hpp"
#include "gramian/svd/secular.hpp"

namespace gramian {
namespace {

/// Some rows of the bidiagonal matrix. All but the last rows have one column more, whose vector ends up last in v.
struct Problem {
  double* d;
  double* e;
  View<double> u;
  View<double> v;

  Index size() const { return u.rows(); }
  Index middle() const { return size() / 2; }
  bool is_wide() const { return v.rows() > u.rows(); }
  bool is_leaf() const { return size() <= crossover::divide_conquer_leaf; }
  Problem upper() const { return {d, e, u.top(middle()).left(middle()), v.top(middle() + 1).left(middle() + 1)}; }
  Problem lower() const {
    const Index k = middle() + 1;
    return {d + k, e + k, u.from(k, k), v.from(k, k)};
  }

  void solve_leaf() const {
    const Index n = size();
    double extra = is_wide() ? e[n - 1] : 0;  // The entry in the extra column, chased up and out.
    for (Index i = n - 1; i >= 0 && extra != 0; --i) {
      const Rotation r = rotation_onto_axis(d[i], extra, d[i]);
      rotate(v.col(i), v.col(n), v.rows(), r);
      if (i == 0) break;
      extra = -r.s * e[i - 1];
      e[i - 1] *= r.c;
    }
    golub_reinsch(d, e, n, u, v.left(n));
  }

  /// The middle row, whose entries are `alpha` and `beta`, in the basis of the solved halves.
  std::vector<double> middle_row(double alpha, double beta) const {
    const Index k = middle();
    std::vector<double> z(v.rows());
    for (Index j = 0; j < v.rows(); ++j) z[j] = j <= k ? alpha * v(k, j) : beta * v(k + 1, j);
    if (is_wide()) rotate(v.col(k), v.col(size()), v.rows(), rotation_onto_axis(z[k], z[size()], z[k]));
    if (std::abs(z[k]) < merge_tolerance) z[k] = merge_tolerance;
    return z;
  }

  bool merge() const {
    const Index n = size();
    const Index k = middle();
    const double alpha = std::exchange(d[k], 0);
    const double largest = std::max({std::abs(alpha), std::abs(e[k]), *std::max_element(d, d + n)});
    if (largest == 0) return true;
    const double unit = unit_scale(largest);
    std::vector<double> z = middle_row(unit * alpha, unit * e[k]);
    for (Index j = 0; j < n; ++j) d[j] *= unit;

    const Deflation deflation(d, z.data(), n, k + 1, k, merge_tolerance, {u, v});
    const Index count = deflation.count();
    std::vector<double> poles = deflation.select(d);
    for (Index i = 1; i < count; ++i) poles[i] = std::max(poles[i], merge_tolerance / 2);
    SecularEquation<Roots::singular_values> equation(std::move(poles), deflation.select(z.data()));
    if (!equation.solve()) return false;

    const Matrix<double> small_u(count, count);
    const Matrix<double> small_v(count, count);
    equation.vectors(deflation.order(), small_u, small_v);
    deflation.update(u, small_u);
    deflation.update(v, small_v);
    deflation.move_values(d);
    for (Index i = 0; i < n; ++i) d[i] = (i < count ? equation.root(i) : d[i]) / unit;
    return true;
  }
};

}  // namespace

bool divide_and_conquer(Bidiagonal& b, View<double> u, View<double> v) {
  Bidiagonal work = b;
  u.set_identity();
  v.set_identity();
  if (!solve_by_halves(Problem{work.d.data(), work.e.data(), u, v})) return false;
  b = std::move(work);
  return true;
}

}  // namespace gramian
