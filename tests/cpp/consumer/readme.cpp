#include <gramian/eigen.hpp>
#include <iostream>

int main() {
  const Eigen::MatrixXd a = Eigen::MatrixXd::Random(300, 300) - 20 * Eigen::MatrixXd::Identity(300, 300);
  const gramian::BDCSVD<Eigen::MatrixXd> svd(a, Eigen::ComputeThinU | Eigen::ComputeThinV);  // was Eigen::BDCSVD
  const Eigen::MatrixXd x = gramian::eigen::lyapunov(a, a * a.transpose());
  const auto small = gramian::eigen::balanced_truncation(a, a.leftCols(2), x.topRows(2), 4);
  std::cout << svd.singularValues()[0] << '\n' << small.a << '\n';
}
