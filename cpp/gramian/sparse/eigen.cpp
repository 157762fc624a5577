// The one kernel that includes Eigen.
#include "gramian/sparse/eigen.hpp"

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"  // False alarms in GCC's own AVX-512 header.
#endif

#include <Eigen/OrderingMethods>
#include <Eigen/SparseLU>

#include "gramian/runtime/error.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/sparse/lu.hpp"

namespace gramian {
namespace {

// Even with complete fill, a smaller matrix is factored in a fraction of a second.
constexpr Index least_slow_order = 1000;

template <class T>
using Sparse = Eigen::SparseMatrix<T, Eigen::ColMajor, Index>;

template <class T>
class SupernodalLu final : public Lu<T> {
 public:
  bool factor(const Pattern& pattern, const std::vector<T>& values) {
    const Index n = pattern.size();
    const auto matrix = std::make_shared<const Sparse<T>>(Eigen::Map<const Sparse<T>>(
        n, n, pattern.starts.back(), pattern.starts.data(), pattern.rows.data(), values.data()));
    lu_->isSymmetric(true);
    lu_->setPivotThreshold(0.1);  // Pivots on the diagonal keep the order, and so the low fill.
    const auto compute = [lu = lu_, matrix] { lu->compute(*matrix); };
    n < least_slow_order ? compute() : run_interruptibly(compute);
    if (lu_->lastErrorMessage().find("MEMORY") != std::string::npos) {
      throw Error(Failure::no_memory, "no memory is left for the LU factors of a matrix of order " + std::to_string(n));
    }
    return lu_->info() == Eigen::Success;
  }

  void solve(View<T> x, bool adjoint) const override {
    using Vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
    for (Index j = 0; j < x.cols(); ++j) {
      poll_interrupt();
      Eigen::Map<Vector> column(x.col(j), x.rows());
      const Vector given = column;
      column = adjoint ? Vector(lu_->adjoint().solve(given)) : Vector(lu_->solve(given));
    }
  }

 private:
  using Factors = Eigen::SparseLU<Sparse<T>, Eigen::NaturalOrdering<Index>>;
  std::shared_ptr<Factors> lu_ = std::make_shared<Factors>();
};

}  // namespace

template <class T>
std::unique_ptr<Lu<T>> supernodal_lu(const Pattern& pattern, const std::vector<T>& values) {
  auto lu = std::make_unique<SupernodalLu<T>>();
  return lu->factor(pattern, values) ? std::move(lu) : nullptr;
}

std::vector<Index> low_fill_order(const Graph& graph) {
  const auto n = static_cast<Index>(graph.size());
  std::vector<Eigen::Triplet<double, Index>> entries;
  for (Index i = 0; i < n; ++i) {
    entries.emplace_back(i, i, 1);
    for (const Index j : graph[i]) entries.emplace_back(i, j, 1);
  }
  Sparse<double> matrix(n, n);
  matrix.setFromTriplets(entries.begin(), entries.end());
  Eigen::AMDOrdering<Index>::PermutationType order;
  Eigen::AMDOrdering<Index>()(matrix, order);
  return {order.indices().begin(), order.indices().end()};
}

std::string eigen_version() {
  return std::to_string(EIGEN_WORLD_VERSION) + "." + std::to_string(EIGEN_MAJOR_VERSION) + "." +
         std::to_string(EIGEN_MINOR_VERSION);
}

#define INSTANTIATE(T) template decltype(supernodal_lu<T>) supernodal_lu<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
