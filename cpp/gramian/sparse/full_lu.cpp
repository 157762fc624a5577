// A pencil with few zeros, as a dense descriptor model has, is factored as a dense matrix.
#include "gramian/dense/pivoted_lu.hpp"
#include "gramian/sparse/lu.hpp"

namespace gramian {
namespace {

template <class T>
class FullLu final : public Lu<T> {
 public:
  explicit FullLu(Operand<T> a) : lu_(a) {}
  bool is_singular() const { return lu_.is_singular(); }
  void solve(View<T> x, bool adjoint) const override { lu_.solve(x, adjoint); }

 private:
  PivotedLu<T> lu_;
};

}  // namespace

template <class T>
std::unique_ptr<Lu<T>> full_lu(const Pattern& pattern, const std::vector<T>& values) {
  const Matrix<T> a = Matrix<T>::zero(pattern.size(), pattern.size());
  for (Index j = 0; j < pattern.size(); ++j) {
    for (Index k = pattern.starts[j]; k < pattern.starts[j + 1]; ++k) a(pattern.rows[k], j) = values[k];
  }
  auto lu = std::make_unique<FullLu<T>>(a);
  return lu->is_singular() ? nullptr : std::move(lu);
}

#define INSTANTIATE(T) template decltype(full_lu<T>) full_lu<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
