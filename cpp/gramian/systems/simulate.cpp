#include "gramian/systems/simulate.hpp"

#include "gramian/dense/copy.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

template <class T>
void require_no_overflow(ConstView<T> series, Index first_step) {
  if (!std::isnan(largest_entry<T>(series))) return;
  Index k = 0;
  while (!std::isnan(largest_entry<T>(series.col_range({k, k + 1})))) ++k;
  throw Error(Failure::overflow, "the response overflows at step " + std::to_string(first_step + k));
}

}  // namespace

/// Only A has to be applied a step at a time. B and C take a stretch of steps in one product.
template <class T>
void simulate(const LinearOperator<T>& a, AnyLayout<T> b, AnyLayout<T> c, AnyLayout<T> u, View<T> x, View<T> y) {
  const Index n = x.rows();
  const Index stretch = std::clamp<Index>(32768 / std::max<Index>(n, 1), 1, 512);
  const Matrix<T> states(n, std::min(stretch, u.cols) + 1);
  const Matrix<T> image(n, 1);
  const FlushSubnormals flush(may_flush<T>({b, c, u, x}));
  for (Index first = 0; first < u.cols; first += stretch) {
    poll_interrupt();
    const Range steps{first, std::min(u.cols, first + stretch)};
    const View<T> later = states.from(0, 1).left(steps.size());
    copy(x, states.left(1));
    multiply(later, b, u.col_range(steps));
    for (Index k = 0; k < steps.size(); ++k) {
      a.apply(states.col_range({k, k + 1}), image, false);
      for (Index i = 0; i < n; ++i) later(i, k) += image(i, 0);
    }
    require_no_overflow<T>(later, first + 1);
    multiply(y.col_range(steps), c, states.left(steps.size()));
    require_no_overflow<T>(y.col_range(steps), first);
    copy(later.from(0, steps.size() - 1), x);
  }
}

#define INSTANTIATE(T) template decltype(simulate<T>) simulate<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
