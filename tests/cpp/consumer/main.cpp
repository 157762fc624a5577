// A program that uses the installed library.
#include <cstdio>
#include <gramian/equations/dense.hpp>
#include <gramian/svd/svd.hpp>

int main() {
  using gramian::Matrix;
  const Matrix<double> a = Matrix<double>::zero(2, 2);
  a(0, 0) = -1;
  a(1, 1) = -2;
  const Matrix<double> b(2, 1);
  b(0, 0) = b(1, 0) = 1;

  // The Gramian L L^T is [1/2 1/3; 1/3 1/4], whose eigenvalues are (9 +- sqrt(73)) / 24.
  const Matrix<double> l(2, 2);
  gramian::lyapunov_factor<double>(gramian::schur<double>(a).view(), b, l, gramian::Time::continuous);
  const double largest = gramian::ThinSvd<double>(l).s[0];
  std::printf("largest eigenvalue of the Gramian: %.15f\n", largest * largest);
  return std::abs(largest * largest - (9 + std::sqrt(73.0)) / 24) < 1e-14 ? 0 : 1;
}
