// <gramian/eigen.hpp>, as a user has it: against closed forms, with expressions for arguments.
#include <gramian/eigen.hpp>

#include "harness.hpp"

namespace gramian::test {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

const double half_turn = std::acos(-1.0);

/// The eigenvalues are -4 sin^2(k pi / (2 n + 2)).
MatrixXd second_difference(Index n) {
  MatrixXd a = -2 * MatrixXd::Identity(n, n);
  a.diagonal(1).setOnes();
  a.diagonal(-1).setOnes();
  return a;
}

VectorXd second_difference_values(Index n) {
  return 4 * (VectorXd::LinSpaced(n, n, 1) * half_turn / (2 * n + 2)).array().sin().square();
}

template <class X, class Y>
void expect_near(const X& found, const Y& right, double bound, const std::string& what) {
  expect(found.rows() == right.rows() && found.cols() == right.cols(), what + " has the wrong shape");
  expect_below((found.eval() - right).norm(), bound * right.norm(), "the error of " + what);
}

template <class Dense>
void check_factors(Index rows, Index cols) {
  const Dense a = Dense::Random(rows, cols);
  const BDCSVD<Dense> svd(a, Eigen::ComputeFullU | Eigen::ComputeThinV);
  const Index count = std::min(rows, cols);
  expect(svd.info() == Eigen::Success && svd.matrixU().cols() == rows && svd.rank() == count, "the shape of the SVD");
  expect_near((svd.matrixU().leftCols(count) * svd.singularValues().asDiagonal()).lazyProduct(svd.matrixV().adjoint()),
              a, allowed<typename Dense::Scalar>(count), "U S V^H");
}

const Case svd_types("BDCSVD in every type and layout", [] {
  check_factors<MatrixXd>(70, 40);
  check_factors<Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>(20, 50);
  check_factors<Eigen::MatrixXcd>(30, 31);
  check_factors<Eigen::Matrix<std::complex<float>, 3, 2>>(3, 2);
});

const Case svd_expressions("BDCSVD of blocks, transposes and sums", [] {
  const MatrixXd a = second_difference(60);
  const VectorXd right = second_difference_values(40);
  expect_near(BDCSVD<MatrixXd>(a.block(7, 7, 40, 40).transpose()).singularValues(), right, 1e-14, "a block's values");
  expect_near(BDCSVD((a + a).topLeftCorner(40, 40).reverse()).singularValues(), 2 * right, 1e-14, "a sum's values");
  expect_near(BDCSVD<MatrixXd>(a.row(1)).singularValues(), VectorXd::Constant(1, std::sqrt(6)), 1e-15, "a row's value");
  expect(BDCSVD<MatrixXd>(MatrixXd(0, 3)).rank() == 0, "an empty matrix has rank 0");
});

const Case svd_solve("BDCSVD solves a rank-deficient system", [] {
  BDCSVD<MatrixXd, Eigen::ComputeThinU | Eigen::ComputeThinV> svd(MatrixXd::Ones(50, 20));
  expect(svd.rank() == 1, "a matrix of ones has rank 1");
  expect_near(svd.solve(VectorXd::Ones(50)), VectorXd::Constant(20, 0.05), 1e-14, "the shortest solution");
  expect_failure(Failure::shape, [&] { svd.solve(VectorXd::Ones(20)); });
  expect_near(svd.compute(svd.matrixU()).singularValues(), VectorXd::Ones(20), 1e-14, "the values of its own U");
  expect(svd.compute(MatrixXd::Constant(3, 3, NAN)).info() == Eigen::InvalidInput, "NaN is invalid input");
  expect_failure(Failure::not_applicable, [] { BDCSVD<MatrixXd>(MatrixXd::Ones(2, 2)).matrixU(); });
});

const Case triplets("adaptive and Hankel triplets in Eigen's types", [] {
  const MatrixXd a = second_difference(80);
  const auto leading = eigen::adaptive_svd(a.cast<int>(), 3);
  expect_near(leading.s, second_difference_values(80).head(3), 1e-12, "the leading values");
  expect_near(a.lazyProduct(leading.v), leading.u * leading.s.asDiagonal(), 1e-9, "A V");
  expect_failure(Failure::shape, [&] { eigen::adaptive_svd(a, 81); });

  // The sample c z^k makes the matrix (z^i c) (z^j)^T.
  const VectorXd powers = Eigen::pow(0.6, VectorXd::LinSpaced(400, 0, 399).array());
  const auto found = eigen::hankel_svd(powers * Eigen::RowVector2d(3, 4), 1, 2);
  expect(found.u.rows() == 400 && found.v.rows() == 201, "the shape of the Hankel matrix");
  expect_near(found.s, VectorXd::Constant(1, 5 / 0.64), 1e-13, "the Hankel value");
});

const Case spectra("Schur forms and eigenvalues in Eigen's types", [] {
  Eigen::Matrix3d a;
  a << 0, 1, 0, 0, 0, 1, 8, 0, 0;
  const auto form = eigen::schur(a);
  expect_near(form.z.lazyProduct(form.t).lazyProduct(form.z.transpose()), a, 1e-14, "Z T Z^T");
  expect_near(eigen::eigenvalues(a).array().cube().matrix(), Eigen::VectorXcd::Constant(3, 8), 1e-14, "the cubes");
  const auto pairs = eigen::eigenpairs(a);
  expect_near(a.cast<Complex>().lazyProduct(pairs.vectors), pairs.vectors * pairs.values.asDiagonal(), 1e-14, "A V");
  MatrixXd lower = second_difference(50);
  lower(0, 49) = NAN;
  expect_near(-eigen::hermitian_eigenpairs(lower).values, second_difference_values(50), 1e-14, "the Hermitian values");
  expect_failure(Failure::shape, [&] { eigen::schur(a.leftCols(2)); });
  expect_failure(Failure::non_finite, [&] { eigen::eigenvalues(lower); });
});

const Case equations("matrix equations in Eigen's types", [] {
  const MatrixXd a = Eigen::Vector2d(-1, -2).asDiagonal();
  const MatrixXd ones = MatrixXd::Ones(2, 2);
  expect_near(eigen::lyapunov(a, ones), Eigen::Matrix2d({{1. / 2, 1. / 3}, {1. / 3, 1. / 4}}), 1e-15, "the Gramian");
  expect_near(eigen::lyapunov(a / 4, ones, Time::discrete), Eigen::Matrix2d({{16. / 15, 8. / 7}, {8. / 7, 4. / 3}}),
              1e-15, "the discrete Gramian");
  expect_near(eigen::sylvester(a, Eigen::MatrixXcd::Constant(1, 1, {0, 1}), ones.col(0)),
              Eigen::Vector2cd(1.0 / Complex(-1, 1), 1.0 / Complex(-2, 1)), 1e-15, "a mixed Sylvester equation");
  expect_near(eigen::riccati(Eigen::Matrix2d({{0, 1}, {0, 0}}), Eigen::Vector2d(0, 1), -a, ones.topLeftCorner(1, 1)),
              Eigen::Matrix2d({{2, 1}, {1, 2}}), 1e-14, "the Riccati solution");
  expect_failure(Failure::shape, [&] { eigen::lyapunov(a, ones.col(0)); });
  expect_failure(Failure::singular, [&] { eigen::sylvester(a, -a, ones); });
  expect_failure(Failure::not_applicable, [&] { eigen::riccati(a, ones, ones * a, -a); });
});

const Case truncation("balanced truncation in Eigen's types", [] {
  // Two like lags in parallel are 2 / (s + 1), whose Hankel singular value is 1.
  const MatrixXd a = -MatrixXd::Identity(2, 2);
  const auto g = eigen::balanced_truncation(a, VectorXd::Ones(2), Eigen::RowVectorXd::Ones(2), 2);
  expect_near(g.hsv, Eigen::Vector2d(1, 0), 1e-15, "the Hankel singular values");
  expect_near(g.a, a.topLeftCorner(1, 1), 1e-15, "the reduced A");
  expect_below(std::abs(g.b(0) * g.c(0) - 2), 1e-14, "the error of the gain");
  expect_failure(Failure::unstable, [&] { eigen::balanced_truncation(-a, a, a, 1); });
  expect_failure(Failure::shape, [&] { eigen::balanced_truncation(a, a, a, 3); });
});

}  // namespace
}  // namespace gramian::test
