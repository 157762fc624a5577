// Scaling and squaring. On the short first step a slow mode differs from 1 by less than rounding, so what is squared
// is the difference from the identity. A state gives up its 1 once it has decayed, and so keeps its digits too.
#include "gramian/algebra/exponential.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

/// The 1-norm of A or, if that is less, of the balanced A, whose powers are the same but for their units.
template <class T>
double largest_rate(const Dense<T>& a) {
  const std::vector<double> scale = balancing_scale<T>(view(a));
  double plain = 0;
  double balanced = 0;
  for (Index j = 0; j < a.cols(); ++j) {
    double sums[2] = {};
    for (Index i = 0; i < a.rows(); ++i) {
      sums[0] += abs1(a(i, j));
      sums[1] += abs1(a(i, j)) * (scale[j] / scale[i]);
    }
    plain = std::max(plain, sums[0]);
    balanced = std::max(balanced, sums[1]);
  }
  return std::min({plain, balanced, std::numeric_limits<double>::max()});
}

/// exp(X) - I for |X| <= 1, from the Taylor series in powers of X^4 (Paterson and Stockmeyer 1973). A small X gets
/// all terms too: in a chain of states, term k is the first to reach the state k places on.
template <class T>
Dense<T> exponential_minus_identity(const Dense<T>& x) {
  constexpr int most_terms = 20;
  double coefficients[most_terms] = {0, 1};
  for (int k = 2; k < most_terms; ++k) coefficients[k] = coefficients[k - 1] / k;
  const Dense<T> square = x * x;
  const Dense<T> cube = square * x;
  const Dense<T> fourth = square * square;
  Dense<T> sum;
  for (int group = most_terms / 4 - 1; group >= 0; --group) {
    const double* c = coefficients + 4 * group;
    Dense<T> terms = shifted<T>(c[1] * x + c[2] * square + c[3] * cube, c[0]);
    if (sum.size() > 0) terms += fourth * sum;
    sum = std::move(terms);
  }
  return sum;
}

/// exp(A h) as `change + diag(ones)`, for a step h that keeps doubling.
template <class T>
class Doubling {
 public:
  Doubling(const Dense<T>& a, double step)
      : change_(exponential_minus_identity<T>(step * a)), ones_(Vector::Ones(a.rows())) {}

  void double_step() {
    poll_interrupt();
    Dense<T> next = change_ * change_;
    for (Index j = 0; j < next.cols(); ++j) {
      for (Index i = 0; i < next.rows(); ++i) next(i, j) += (ones_[i] + ones_[j]) * change_(i, j);
    }
    for (Index i = 0; i < next.rows(); ++i) {
      if (abs1(next(i, i) + ones_[i]) < 0.5) next(i, i) += std::exchange(ones_[i], 0);
    }
    change_ = std::move(next);
  }

  Dense<T> times(const Dense<T>& x) const { return change_ * x + scaled<T>(ones_, x, {}); }

  Dense<T> value() && {
    for (Index i = 0; i < change_.rows(); ++i) change_(i, i) += ones_[i];
    return std::move(change_);
  }

 private:
  Dense<T> change_;
  Vector ones_;
};

}  // namespace

template <class T>
Dense<T> exponential(const Dense<T>& a, double time) {
  const double rate = largest_rate(a);
  if (rate == 0 || time == 0) return identity<T>(a.rows());
  require_memory(volume(7, a.size(), sizeof(T)), "the matrix exponential");
  const int doublings = std::max(0, static_cast<int>(std::ceil(std::log2(rate) + std::log2(std::abs(time)))));
  const FlushSubnormals flush(a.rows() > 50 && is_moderate(rate * time));
  Doubling<T> step(a, std::ldexp(time, -doublings));
  for (int k = 0; k < doublings; ++k) step.double_step();
  Dense<T> result = std::move(step).value();
  if (std::isnan(largest(result))) throw Error(Failure::overflow, "exp(A t) overflows at t = " + to_text(time));
  return result;
}

/// Each time is a sum of steps h, 2 h, 4 h, ..., and of a rest so short that one term of the series covers it.
template <class T>
void advance_columns(const Dense<T>& a, Dense<T>& x, Vector times) {
  const double rate = largest_rate(a);
  const double first = std::ldexp(1.0, std::ilogb(std::sqrt(eps) / (rate > 0 ? rate : 1)));
  const auto take_rest = [&](double step) {
    Vector rest(times.size());
    for (Index k = 0; k < times.size(); ++k) times[k] -= rest[k] = std::fmod(times[k], step);
    return rest;
  };
  x += scaled<T>({}, a * x, take_rest(first));
  Doubling<T> doubling(a, first);
  for (double step = first; times.maxCoeff() > 0; step *= 2, doubling.double_step()) {
    const Vector taken = take_rest(2 * step);
    Dense<T> due(x.rows(), (taken.array() > 0).count());
    for (Index k = 0, j = 0; k < x.cols(); ++k) {
      if (taken[k] > 0) due.col(j++) = x.col(k);
    }
    due = doubling.times(due);
    for (Index k = 0, j = 0; k < x.cols(); ++k) {
      if (taken[k] > 0) x.col(k) = due.col(j++);
    }
  }
}

#define INSTANTIATE(T)                              \
  template decltype(exponential<T>) exponential<T>; \
  template decltype(advance_columns<T>) advance_columns<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
