#include "gramian/dense/copy.hpp"
#include "gramian/svd/bidiagonalize.hpp"
#include "gramian/svd/svd.hpp"
#include "harness.hpp"

namespace gramian::test {
namespace {

template <class T>
void expect_svd(ConstView<T> a, ConstView<T> u, const Real<T>* s, ConstView<T> vh) {
  const Index k = std::min(a.rows(), a.cols());
  const double bound = allowed<T>(std::max(a.rows(), a.cols()));
  const Plain rebuilt = Plain(u.left(k)) * Plain::diagonal(std::vector<double>(s, s + k)) * vh.top(k);
  expect(std::is_sorted(s, s + k, std::greater<>()) && s[k - 1] >= 0, "the values are out of order");
  expect_below((rebuilt - a).norm(), bound * Plain(a).norm(), "the residual");
  expect_below(std::max(Plain(u).skew(), Plain(vh).adjoint().skew()), bound, "the loss of orthogonality");
}

const Case every_method("every SVD method on every kind of shape, with a repeated column", [] {
  for_all_types([](auto zero) {
    using T = decltype(zero);
    for (const auto& [m, n] :
         {std::pair<Index, Index>{1, 1}, {3, 4}, {14, 13}, {33, 50}, {110, 107}, {200, 30}, {9000, 9}}) {
      const Matrix<T> a = random_matrix<T>(m, n);
      copy(a.left(1), a.from(0, n - 1));
      for (const auto method : {SvdMethod::automatic, SvdMethod::golub_reinsch, SvdMethod::jacobi}) {
        const Matrix<T> u(m, m > 200 ? n : m);
        const Matrix<T> vh(n, n);
        std::vector<Real<T>> s(std::min(m, n));
        svd<T>(a, u, s.data(), vh, method);
        expect_svd<T>(a, u, s.data(), vh);
      }
    }
  });
});

const Case stacks("a stack that does not fill its last lanes", [] {
  for_all_types([](auto zero) {
    using T = decltype(zero);
    constexpr Index count = 301;
    constexpr Index m = 5;
    constexpr Index n = 3;
    const Matrix<T> a = random_matrix<T>(m, n * count);
    a.from(0, 7).left(8).set_zero();
    const Matrix<T> u(m, m * count);
    const Matrix<T> vh(n, n * count);
    std::vector<Real<T>> s(n * count);
    const SvdStack<T> stack{count, n * a.stride(), a.left(n), u.left(m), s.data(), vh.left(n)};
    svd_of_stack(stack);
    for (Index i = 0; i < count; ++i) expect_svd<T>(a.from(0, i * n).left(n), stack.u(i), stack.s(i), stack.vh(i));
  });
});

std::vector<double> values_of(Bidiagonal b) {
  golub_reinsch(b.d.data(), b.e.data(), b.size(), {}, {});
  std::sort(b.d.begin(), b.d.end());
  return b.d;
}

/// Wilkinson matrices, weakly joined: tight clusters, which take every branch of deflation.
Bidiagonal glued(Index size, double glue) {
  Bidiagonal b(size);
  for (Index i = 0; i < size; ++i) {
    b.d[i] = static_cast<double>(std::abs(i % 21 - 10));
    b.e[i] = i + 1 == size ? 0 : i % 21 == 20 ? glue : 1;
  }
  return b;
}

const Case bidiagonal_solvers("the bidiagonal solvers agree on clusters, with no fallback", [] {
  constexpr Index n = 130;
  for (const double glue : {0.0, 1e-15, 1e-8, 1.0}) {
    Bidiagonal divided = glued(n, glue);
    Bidiagonal squared = divided;
    const std::vector<double> expected = values_of(divided);
    Plain b = Plain::diagonal(divided.d);
    for (Index i = 0; i + 1 < n; ++i) b(i, i + 1) = divided.e[i];
    const Matrix<double> u(n, n);
    const Matrix<double> v(n, n);
    expect(divide_and_conquer(divided, u, v) && dqds(squared), "a solver gave up");
    expect_below((b * v - Plain(u) * Plain::diagonal(divided.d)).norm(), allowed<double>(n) * b.norm(), "the residual");
    expect_below(std::max(Plain(u).skew(), Plain(v).skew()), allowed<double>(n), "the loss of orthogonality");
    std::sort(squared.d.begin(), squared.d.end());
    for (Index i = 0; i < n; ++i) {
      expect_below(std::abs(squared.d[i] - expected[i]), allowed<double>(n) * expected[i], "the difference in a value");
    }
  }
});

const Case two_stages("one stage and two give the same singular values", [] {
  for_all_types([](auto zero) {
    using T = decltype(zero);
    for (const auto& [m, n] : {std::pair<Index, Index>{5, 5}, {33, 33}, {64, 64}, {150, 131}}) {
      const Matrix<T> a = random_matrix<T>(m, n);
      const std::vector<double> banded = values_of(bidiagonalize_through_band<T>(copy_of<T>(a)));
      const std::vector<double> direct = values_of(Bidiagonalization<T>(a).b);
      expect_below((Plain::diagonal(banded) - Plain::diagonal(direct)).norm(), allowed<T>(m) * direct.back(),
                   "the difference");
    }
  });
});

}  // namespace
}  // namespace gramian::test
