// Cuppen (1981), with the eigenvectors of Gu and Eisenstat (1995). A term of rank one holds the middle coupling, and
// what is left falls into two smaller problems.
#include "gramian/hermitian/tridiagonal.hpp"
#include "gramian/svd/crossovers.hpp"
#include "gramian/svd/merge.hpp"
#include "gramian/svd/secular.hpp"

namespace gramian {
namespace {

struct Problem {
  double* d;
  double* e;
  View<double> z;

  Index size() const { return z.rows(); }
  Index middle() const { return size() / 2; }
  bool is_leaf() const { return size() <= crossover::tridiagonal_leaf; }
  Problem upper() const { return {d, e, z.top(middle()).left(middle())}; }
  Problem lower() const { return {d + middle(), e + middle(), z.from(middle(), middle())}; }

  /// Takes the terms of rank one off the diagonal, at every level.
  void tear() const {
    if (is_leaf()) return;
    for (const Index i : {middle() - 1, middle()}) d[i] -= std::abs(e[middle() - 1]);
    upper().tear();
    lower().tear();
  }

  void solve_leaf() const { tridiagonal_qr(d, e, size(), z); }

  bool merge() const {
    const Index n = size();
    const Index k = middle();
    const double coupling = e[k - 1];
    if (coupling == 0) return true;
    const auto [lowest, highest] = std::minmax_element(d, d + n);
    const double unit = unit_scale(std::max({std::abs(coupling), -*lowest, *highest}));
    const double weight = std::sqrt(unit * std::abs(coupling));
    std::vector<double> link(n);
    for (Index j = 0; j < n; ++j) {
      link[j] = j < k ? weight * z(k - 1, j) : std::copysign(weight, coupling) * z(k, j);
      d[j] *= unit;
    }

    const Deflation deflation(d, link.data(), n, k, -1, merge_tolerance / (2 * weight), {z});
    const Index count = deflation.count();
    SecularEquation<Roots::eigenvalues> equation(deflation.select(d), deflation.select(link.data()));
    if (!equation.solve()) return false;

    const Matrix<double> small(count, count);
    equation.vectors(deflation.order(), {}, small);
    deflation.update(z, small);
    deflation.move_values(d);
    for (Index i = 0; i < n; ++i) d[i] = (i < count ? equation.root(i) : d[i]) / unit;
    return true;
  }
};

}  // namespace

bool divide_and_conquer(Tridiagonal& t, View<double> z) {
  Tridiagonal work = t;
  z.set_identity();
  const Problem whole{work.d.data(), work.e.data(), z};
  whole.tear();
  if (!solve_by_halves(whole)) return false;
  t = std::move(work);
  return true;
}

}  // namespace gramian
