// P A = L D U, by dense elimination in each front of a plan. Rows are exchanged only among the pivots of a front.
#include "gramian/dense/product.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/sparse/fronts.hpp"

namespace gramian {
namespace {

constexpr Index panel_width = 16;
constexpr double least_pivot_share = 0.1;  // Of the largest entry in its column.

template <class T>
class FrontalLu final : public Lu<T> {
 public:
  explicit FrontalLu(const FrontalPlan& plan)
      : plan_(plan),
        lower_(plan.factor_size, 1),
        upper_(plan.factor_size, 1),
        inverse_pivots_(plan.fronts.back().pivots.end),
        exchanges_(inverse_pivots_.size()) {}

  bool factor(const std::vector<T>& values) {
    const Matrix<T> work(plan_.largest_front * plan_.largest_front, 1);
    const Matrix<T> stack(plan_.stack_size, 1);
    std::vector<const Front*> waiting;
    T* top = stack.data();
    for (const Front& front : plan_.fronts) {
      if (front.size() > 100 || front.pivots.begin % 64 == 0) poll_interrupt();
      const View<T> f(work.data(), front.size(), front.size(), front.size());
      std::fill_n(f.data(), f.rows() * f.cols(), T(0));
      for (Index k = front.entries.begin; k < front.entries.end; ++k) {
        f.data()[plan_.entries[k].place] = values[plan_.entries[k].source];
      }
      for (Index child = 0; child < front.children; ++child, waiting.pop_back()) top = take_up(*waiting.back(), top, f);
      if (!eliminate(front, f)) return false;
      store(front, f);
      const Index width = front.pivots.size();
      for (Index j = width; j < f.cols(); ++j) top = std::copy(f.col(j) + width, f.col(j) + f.rows(), top);
      if (!front.below.empty()) waiting.push_back(&front);
    }
    return true;
  }

  /// U is stored as its adjoint, so the adjoint solve is the same two sweeps with the factors exchanged.
  void solve(View<T> x, bool adjoint) const override {
    std::vector<T> work(plan_.largest_front);
    poll_interrupt();
    for (const Front& front : plan_.fronts) {
      for (Index c = 0; c < x.cols(); ++c) sweep_forward(front, x.col(c), work.data(), adjoint);
    }
    for (auto front = plan_.fronts.rbegin(); front != plan_.fronts.rend(); ++front) {
      for (Index c = 0; c < x.cols(); ++c) sweep_backward(*front, x.col(c), work.data(), adjoint);
    }
  }

 private:
  static View<T> panel(const Matrix<T>& factor, const Front& front) {
    return {factor.data() + front.offset, front.size(), front.pivots.size(), front.size()};
  }

  /// Adds to F what is left of a child, from the top of the stack. Returns the new top.
  static T* take_up(const Front& child, T* top, View<T> f) {
    const std::vector<Index>& places = child.in_parent;
    const T* entry = top -= places.size() * places.size();
    for (const Index j : places) {
      T* column = f.col(j);
      for (const Index i : places) column[i] += *entry++;
    }
    return top;
  }

  bool eliminate(const Front& front, View<T> f) {
    for (Index first = 0; first < front.pivots.size(); first += panel_width) {
      const Index end = std::min(front.pivots.size(), first + panel_width);
      for (Index k = first; k < end; ++k) {
        // The column takes up the steps before it in the panel.
        T* column = f.col(k);
        substitute(f, {first, k}, column);
        if (k > first) add_columns<T>(column + k, -1, f.block(k, first, f.rows() - k, k - first), column + first);
        if (!pivot(front, f, k)) return false;
      }
      const Index rest = f.rows() - end;
      for (Index j = end; j < f.cols(); ++j) substitute(f, {first, end}, f.col(j));
      if (rest == 0) continue;
      subtract_product<T>(f.from(end, end), f.block(end, first, rest, end - first),
                          f.block(first, end, end - first, rest));
    }
    return true;
  }

  /// With the unit lower triangle of the diagonal `block` of L.
  static void substitute(ConstView<T> l, Range block, T* x) {
    for (Index k = block.begin; k < block.end; ++k) {
      const T entry = x[k];
      for (Index i = k + 1; i < block.end; ++i) x[i] -= l(i, k) * entry;
    }
  }

  bool pivot(const Front& front, View<T> f, Index k) {
    T* column = f.col(k);
    const auto is_smaller = [](T x, T y) { return abs1(x) < abs1(y); };
    double largest = 0;
    for (Index i = k; i < f.rows(); ++i) largest = std::max(largest, abs1(column[i]));
    const auto will_do = [&](Index i) { return abs1(column[i]) > least_pivot_share * largest; };
    const Index row = will_do(k) ? k : std::max_element(column + k, column + front.pivots.size(), is_smaller) - column;
    if (!will_do(row)) return false;
    for (Index j = 0; row != k && j < f.cols(); ++j) std::swap(f(k, j), f(row, j));
    exchanges_[front.pivots.begin + k] = row;
    const T inverse = inverse_pivots_[front.pivots.begin + k] = T(1) / column[k];
    for (Index i = k + 1; i < f.rows(); ++i) column[i] *= inverse;
    return true;
  }

  void store(const Front& front, ConstView<T> f) {
    const View<T> upper = panel(upper_, front);
    const T* inverses = &inverse_pivots_[front.pivots.begin];
    std::copy_n(f.data(), upper.rows() * upper.cols(), panel(lower_, front).data());
    for (Index j = 1; j < f.cols(); ++j) {
      for (Index k = 0; k < std::min(j, upper.cols()); ++k) upper(j, k) = conjugate(f(k, j) * inverses[k]);
    }
  }

  void sweep_forward(const Front& front, T* x, T* work, bool adjoint) const {
    const ConstView<T> l = panel(adjoint ? upper_ : lower_, front);
    T* own = x + front.pivots.begin;
    for (Index k = 0; !adjoint && k < l.cols(); ++k) std::swap(own[k], own[exchanges_[front.pivots.begin + k]]);
    substitute(l, {0, l.cols()}, own);
    const auto count = static_cast<Index>(front.below.size());
    std::fill_n(work, count, T(0));
    add_columns<T>(work, 1, l.from(l.cols(), 0), own);
    for (Index i = 0; i < count; ++i) x[front.below[i]] -= work[i];
  }

  void sweep_backward(const Front& front, T* x, T* work, bool adjoint) const {
    const ConstView<T> u = panel(adjoint ? lower_ : upper_, front);
    const Index width = u.cols();
    T* own = x + front.pivots.begin;
    for (Index i = width; i < u.rows(); ++i) work[i] = x[front.below[i - width]];
    dot_columns<T>(work, u.from(width, 0), work + width);
    for (Index k = width - 1; k >= 0; --k) {
      const T inverse = inverse_pivots_[front.pivots.begin + k];
      T sum = own[k] * (adjoint ? conjugate(inverse) : inverse) - work[k];
      if (width - k > panel_width) {
        sum -= dot(&u(k + 1, k), own + k + 1, width - k - 1);
      } else {
        for (Index i = k + 1; i < width; ++i) sum -= conjugate(u(i, k)) * own[i];
      }
      own[k] = sum;
    }
    for (Index k = width - 1; adjoint && k >= 0; --k) std::swap(own[k], own[exchanges_[front.pivots.begin + k]]);
  }

  const FrontalPlan& plan_;
  Matrix<T> lower_;
  Matrix<T> upper_;
  std::vector<T> inverse_pivots_;
  std::vector<Index> exchanges_;
};

}  // namespace

template <class T>
std::unique_ptr<Lu<T>> frontal_lu(const FrontalPlan& plan, const std::vector<T>& values) {
  auto lu = std::make_unique<FrontalLu<T>>(plan);
  return lu->factor(values) ? std::move(lu) : nullptr;
}

#define INSTANTIATE(T) template decltype(frontal_lu<T>) frontal_lu<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace gramian
