#include "gramian/svd/orientation.hpp"

#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/packet.hpp"

namespace gramian {
namespace {

/// `phases` holds the conjugates of the factors.
template <class T>
void turn(Destination<T> vectors, Range which, const T* phases) {
  if (!vectors.wanted()) return;
  const View<T> a = vectors.view;
  if (!vectors.holds_adjoint) {
    for (Index j = 0; j < which.size(); ++j) {
      if (phases[j] != T(1)) scale(a.col(which.begin + j), conjugate(phases[j]), a.rows());
    }
    return;
  }
  for (Index i = 0; i < a.cols(); ++i) {
    T* entries = &a(which.begin, i);
    if constexpr (is_complex<T>) {
      for (Index j = 0; j < which.size(); ++j) entries[j] *= phases[j];
    } else {
      for_each_packet<T>(which.size(),
                         [&](auto at) GRAMIAN_INLINE_LAMBDA { at.store(entries, at.load(entries) * at.load(phases)); });
    }
  }
}

}  // namespace

template <class T>
void orient(Destination<T> leader, Destination<T> follower, Range which) {
  if (!leader.wanted()) return;
  const Operand<T> vectors = leader.vectors().col_range(which);
  std::vector<T> space(vectors.rows + vectors.cols);
  const View<T> weights = as_column(space.data(), vectors.rows);
  const View<T> phases = as_column(space.data() + vectors.rows, vectors.cols);
  for (Index i = 0; i < vectors.rows; ++i) weights(i, 0) = static_cast<Real<T>>(generic_weight(i));
  multiply(phases, vectors.adjoint(), weights);
  for (Index j = 0; j < vectors.cols; ++j) {
    T& phase = phases(j, 0);
    phase = std::abs(phase) > safe_minimum<T> ? conjugate(phase) / std::abs(phase) : T(1);
  }
  for (const Destination<T> side : {leader, follower}) turn(side, which, phases.data());
}

#define INSTANTIATE(T) template decltype(orient<T>) orient<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
