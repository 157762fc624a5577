// <gramian/eigen.hpp> against Eigen's own solvers. Prints a Markdown table.
#include <Eigen/Eigenvalues>
#include <Eigen/SVD>
#include <chrono>
#include <cstdio>
#include <functional>
#include <gramian/eigen.hpp>
#include <thread>

namespace {

using Eigen::MatrixXd;
using Clock = std::chrono::steady_clock;

/// A factorisation A = L M R^T.
struct Factors {
  MatrixXd left;
  MatrixXd middle;
  MatrixXd right;
};

using Solver = std::function<Factors(const MatrixXd&)>;

double seconds(const Solver& solve, const MatrixXd& a) {
  std::this_thread::sleep_for(std::chrono::milliseconds(30));  // The other side's threads stop spinning.
  const auto start = Clock::now();
  int calls = 0;
  for (; Clock::now() - start < std::chrono::milliseconds(20); ++calls) solve(a);
  return std::chrono::duration<double>(Clock::now() - start).count() / calls;
}

double error(const Factors& f, const MatrixXd& a) {
  return (f.left * f.middle * f.right.transpose() - a).norm() / a.norm();
}

void race(const char* work, const char* peer_name, const MatrixXd& a, const Solver& ours, const Solver& peer) {
  const double errors[] = {error(ours(a), a), error(peer(a), a)};
  std::vector<std::pair<double, double>> rounds(a.rows() > 500 ? 3 : 5);
  for (auto& [ratio, own] : rounds) {
    own = seconds(ours, a);
    double best = HUGE_VAL;
    for (const int threads : {1, 2}) {
      Eigen::setNbThreads(threads);
      best = std::min(best, seconds(peer, a));
    }
    ratio = best / own;
  }
  std::sort(rounds.begin(), rounds.end());
  const auto [ratio, own] = rounds[rounds.size() / 2];
  std::printf("| %s, n = %td | `%s` | **%.3gx** | %.3gx to %.3gx | %.3g ms | %.1e | %.1e |\n", work, a.rows(),
              peer_name, ratio, rounds.front().first, rounds.back().first, 1e3 * own, errors[0], errors[1]);
}

template <class Svd>
Factors by_svd(const MatrixXd& a) {
  const Svd svd(a, Eigen::ComputeThinU | Eigen::ComputeThinV);
  return {svd.matrixU(), svd.singularValues().asDiagonal(), svd.matrixV()};
}

Factors our_schur(const MatrixXd& a) {
  const auto form = gramian::eigen::schur(a);
  return {form.z, form.t, form.z};
}

Factors their_schur(const MatrixXd& a) {
  const Eigen::RealSchur<MatrixXd> form(a);
  return {form.matrixU(), form.matrixT(), form.matrixU()};
}

Factors our_eigenpairs(const MatrixXd& a) {
  const auto pairs = gramian::eigen::hermitian_eigenpairs(a);
  return {pairs.vectors, pairs.values.asDiagonal(), pairs.vectors};
}

Factors their_eigenpairs(const MatrixXd& a) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> pairs(a);
  return {pairs.eigenvectors(), pairs.eigenvalues().asDiagonal(), pairs.eigenvectors()};
}

}  // namespace

int main() {
  gramian::eigen::set_num_threads(2);
  std::puts("| Work | Peer | Ratio | Spread | Our time | Our error | Its error |\n|---|---|---|---|---|---|---|");
  for (const int n : {10, 100, 600}) {
    const MatrixXd a = MatrixXd::Random(n, n);
    race("SVD", "BDCSVD", a, by_svd<gramian::BDCSVD<MatrixXd>>, by_svd<Eigen::BDCSVD<MatrixXd>>);
    race("Schur form", "RealSchur", a, our_schur, their_schur);
    race("Symmetric eigenpairs", "SelfAdjointEigenSolver", a + a.transpose(), our_eigenpairs, their_eigenpairs);
  }
}
