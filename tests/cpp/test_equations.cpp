#include "gramian/dense/copy.hpp"
#include "gramian/equations/dense.hpp"
#include "harness.hpp"

namespace gramian::test {
namespace {

/// Stable in both continuous and discrete time.
template <class T>
Matrix<T> stable_matrix(Index n) {
  Matrix<T> a = copy_of<T>(random_matrix<T>(n, n), Real<T>(0.3) / std::sqrt(static_cast<Real<T>>(n)));
  for (Index i = 0; i < n; ++i) a(i, i) -= Real<T>(0.5);
  return a;
}

template <class T>
void expect_solution(const Plain& a, const Plain& b, const Plain& q, const Plain& x, Time time) {
  const Plain left = time == Time::continuous ? (a * x).plus(x * b) : a * x * b - x;
  expect_below((left - q).norm(), allowed<T>(1) * (1 + a.norm() + b.norm()) * x.norm(), "the residual");
}

const Case sylvester("Sylvester equations", [] {
  for_all_types([](auto zero) {
    using T = decltype(zero);
    for (const auto& [m, n] : {std::pair<Index, Index>{1, 2}, {26, 7}, {49, 75}}) {
      const Matrix<T> a = stable_matrix<T>(m);
      const Matrix<T> b = stable_matrix<T>(n);
      const Matrix<T> q = random_matrix<T>(m, n);
      const Matrix<T> x(m, n);
      for (const Time time : {Time::continuous, Time::discrete}) {
        solve_sylvester<T>(schur<T>(a).view(), schur<T>(b).view(), q, x, time);
        expect_solution<T>(a, b, q, x, time);
      }
    }
  });
});

const Case lyapunov("Lyapunov equations, and their factors", [] {
  for_all_types([](auto zero) {
    using T = decltype(zero);
    for (const auto& [n, inputs] : {std::pair<Index, Index>{1, 1}, {9, 12}, {70, 40}, {101, 2}}) {
      const Matrix<T> a = stable_matrix<T>(n);
      const SchurForm<T> form = schur<T>(a, true);
      const Matrix<T> b = random_matrix<T>(n, inputs);
      const Matrix<T> x(n, n);
      for (const Time time : {Time::continuous, Time::discrete}) {
        solve_lyapunov<T>(form.view(), Matrix<T>::identity(n), x, time);
        expect_solution<T>(a, Plain(a).adjoint(), Plain::identity(n), x, time);
        lyapunov_factor<T>(form.view(), b, x, time);
        expect_solution<T>(a, Plain(a).adjoint(), Plain(n, n) - Plain(b) * Plain(b).adjoint(),
                           Plain(x) * Plain(x).adjoint(), time);
      }
    }
  });
});

const Case unsolvable("equations without a solution are refused", [] {
  const Matrix<double> one = Matrix<double>::identity(3);
  const SchurForm<double> form = schur<double>(one);
  const Matrix<double> x(3, 3);
  expect_failure(Failure::singular, [&] { solve_lyapunov<double>(form.view(), one, x, Time::discrete); });
  expect_failure(Failure::unstable, [&] { lyapunov_factor<double>(form.view(), one, x, Time::continuous); });
});

}  // namespace
}  // namespace gramian::test
