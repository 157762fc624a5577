// One root in each SIMD lane, by Li's "middle way" (1993) inside a bracket.
#include "gramian/svd/secular.hpp"

#include <atomic>

#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/lanes.hpp"

namespace gramian {
namespace {

constexpr int most_iterations = 100;
constexpr double eps = epsilon<double>;

/// d - x, or d^2 - x^2, for the root x that lies at `offset` from `origin`.
template <Roots kind, class D, class S>
GRAMIAN_INLINE Doubles distance(D d, S origin, S offset) {
  return (kind == Roots::eigenvalues ? d - origin : (d - origin) * (d + origin)) - offset;
}

/// The terms of the poles on one side of a root, and their derivative.
struct Side {
  Doubles value{};
  Doubles slope{};

  GRAMIAN_INLINE void add(double z, Doubles quotient) {
    value += z * quotient;
    slope += quotient * quotient;
  }
};

/// The root of c - near / x + far / (gap - x) that lies between the poles or, where `outside`, beyond them.
Doubles two_pole_root(Doubles c, Doubles near, Doubles far, Doubles gap, Mask<Doubles> outside) {
  const Doubles a = c * gap + near + far;
  const Doubles radical = lanewise_sqrt(abs2(c * gap + far - near) + 4 * near * far);
  const Doubles signed_radical = select(outside, radical, -radical);
  const Mask<Doubles> cancels = a * signed_radical < 0;
  return select(cancels, 2 * near * gap, a + signed_radical) / select(cancels, a - signed_radical, 2 * c);
}

/// The two poles that model the equation near each root: its neighbours or, for the last root, the two before it.
struct Poles {
  Doubles lower_index{};
  Doubles lower{};
  Doubles upper{};
  Mask<Doubles> root_is_outside{};
  Range mixed;  // The poles that are below in some lanes and above in others.

  Poles(const double* d, Index size, Index first_root)
      : mixed{std::min(first_root, size - 2) + 1, std::min(first_root + lane_count, size - 1)} {
    for (int lane = 0; lane < lane_count; ++lane) {
      const Index pole = std::min(first_root + lane, size - 2);
      lower_index[lane] = static_cast<double>(pole);
      lower[lane] = d[pole];
      upper[lane] = d[pole + 1];
      root_is_outside[lane] = first_root + lane > pole ? -1 : 0;
    }
  }
};

/// The sums below and above, each from its far end, where the terms are small.
template <Roots kind>
std::pair<Side, Side> sum_terms(const double* d, const double* z, Index size, const Poles& poles, Doubles origin,
                                Doubles offset) {
  const auto quotient = [&](Index j) GRAMIAN_INLINE_LAMBDA { return z[j] / distance<kind>(d[j], origin, offset); };
  Side below;
  Side above;
  for (Index j = 0; j < poles.mixed.begin; ++j) below.add(z[j], quotient(j));
  for (Index j = size - 1; j >= poles.mixed.end; --j) above.add(z[j], quotient(j));
  for (Index j = poles.mixed.begin; j < poles.mixed.end; ++j) {
    const Mask<Doubles> is_below = static_cast<double>(j) <= poles.lower_index;
    const Doubles term = quotient(j);
    below.add(z[j], select(is_below, term, Doubles{}));
    above.add(z[j], select(is_below, Doubles{}, term));
  }
  return {below, above};
}

}  // namespace

template <Roots kind>
SecularEquation<kind>::SecularEquation(std::vector<double> d, std::vector<double> z)
    : size_(static_cast<Index>(d.size())),
      d_(std::move(d)),
      z_(std::move(z)),
      origin_(round_up(size_, lane_count)),
      offset_(origin_.size()) {
  d_.resize(origin_.size(), -1e3);  // Spare lanes get a pole that is far from every root.
  z_.resize(origin_.size());
}

template <Roots kind>
bool SecularEquation<kind>::solve_lanes(Index first) {
  const Poles poles(d_.data(), size_, first);
  const Mask<Doubles> outside = poles.root_is_outside;
  const Doubles width = distance<kind>(poles.upper, poles.lower, Doubles{});
  const double reach = any_lane(outside) ? squared_norm(z_.data(), size_) : 0;

  Mask<Doubles> from_upper = outside;
  Doubles offset = select(outside, broadcast(reach), width / 2);
  Doubles low{};
  Doubles high = 2 * offset;
  Mask<Doubles> active = ~Mask<Doubles>{};
  for (int iteration = 0; iteration < most_iterations && any_lane(active); ++iteration) {
    const Doubles origin = select(from_upper, poles.upper, poles.lower);
    const auto [below, above] = sum_terms<kind>(d_.data(), z_.data(), size_, poles, origin, offset);
    const Doubles value = 1 + below.value + above.value;
    const Doubles to_lower = distance<kind>(poles.lower, origin, offset);
    const Doubles to_upper = distance<kind>(poles.upper, origin, offset);

    if (iteration == 0) {  // The sign at the midpoint tells which pole is nearer.
      const Mask<Doubles> move = ~outside & (value < 0);
      from_upper |= move;
      offset = select(move, -offset, offset);
      high = select(move, Doubles{}, high);
    }
    low = select(value < 0, offset, low);
    high = select(value < 0, high, offset);

    const Doubles lower_weight = abs2(to_lower) * below.slope;
    const Doubles upper_weight = abs2(to_upper) * above.slope;
    const Doubles step = two_pole_root(
        value - to_lower * below.slope - to_upper * above.slope, select(from_upper, upper_weight, lower_weight),
        select(from_upper, lower_weight, upper_weight), select(from_upper, -width, width), outside);
    const Mask<Doubles> bracketed = (step > low) & (step < high);
    const Mask<Doubles> solved = abs1(value) <= 4 * eps * (1 + abs1(below.value) + abs1(above.value));
    const Doubles next = select(bracketed, step, select(solved, offset, (low + high) / 2));
    const Mask<Doubles> settled = abs1(next - offset) <= 2 * eps * abs1(offset);
    offset = select(active, next, offset);
    active &= ~(solved | settled);
  }
  store(&origin_[first], select(from_upper, poles.upper, poles.lower));
  store(&offset_[first], offset);
  return !any_lane(active);
}

/// Replaces z by the vector for which the computed roots are exact. That is what makes the singular vectors
/// orthogonal, however close the roots (Gu and Eisenstat 1995).
template <Roots kind>
void SecularEquation<kind>::fit_weights(Index first) {
  const Doubles d = load(&d_[first]);
  Doubles index{};
  for (int lane = 0; lane < lane_count; ++lane) index[lane] = static_cast<double>(first + lane);
  Doubles square = distance<kind>(d, origin_[size_ - 1], offset_[size_ - 1]);
  for (Index i = 0; i + 1 < size_; ++i) {
    const Doubles pole = static_cast<double>(i) < index ? broadcast(d_[i]) : broadcast(d_[i + 1]);
    square *= distance<kind>(d, origin_[i], offset_[i]) / distance<kind>(d, pole, Doubles{});
  }
  const Doubles size = lanewise_sqrt(abs1(square));
  store(&z_[first], load(&z_[first]) < 0 ? -size : size);
}

template <Roots kind>
bool SecularEquation<kind>::solve() {
  if (size_ == 1) {
    origin_[0] = d_[0];
    offset_[0] = abs2(z_[0]);
    return true;
  }
  std::atomic<bool> solved{true};
  parallel_ranges(size_, lane_count, 12 * volume(size_, size_), [&](Range roots) {
    for (Index i = roots.begin; i < roots.end; i += lane_count) {
      if (size_ > 1000) poll_interrupt();
      if (!solve_lanes(i)) solved = false;
    }
  });
  parallel_ranges(size_, lane_count, 2 * volume(size_, size_), [&](Range poles) {
    for (Index j = poles.begin; j < poles.end; j += lane_count) fit_weights(j);
  });
  return solved;
}

template <Roots kind>
void SecularEquation<kind>::vectors(const std::vector<Index>& order, View<double> u, View<double> v) const {
  std::vector<double> d(d_);
  std::vector<double> z(z_.size());
  for (Index r = 0; r < size_; ++r) {
    d[r] = d_[order[r]];
    z[r] = z_[order[r]];
  }
  const Index first_row = std::find(order.begin(), order.end(), 0) - order.begin();
  parallel_ranges(size_, 1, 4 * volume(size_, size_), [&](Range roots) {
    for (Index i = roots.begin; i < roots.end; ++i) {
      Doubles u_square{};
      Doubles v_square{};
      for_each_packet<double>(size_, [&](auto at) GRAMIAN_INLINE_LAMBDA {
        const Doubles poles = load(&d[at.offset]);
        const Doubles entries = load(&z[at.offset]) / distance<kind>(poles, origin_[i], offset_[i]);
        v_square += abs2(entries);
        at.store(v.col(i), entries);
        if constexpr (kind == Roots::eigenvalues) return;
        u_square += abs2(poles * entries);
        at.store(u.col(i), poles * entries);
      });
      scale(v.col(i), 1 / std::sqrt(sum_of_lanes(v_square)), size_);
      if constexpr (kind == Roots::eigenvalues) continue;
      const double u_factor = 1 / std::sqrt(1 + sum_of_lanes(u_square));
      scale(u.col(i), u_factor, size_);
      u(first_row, i) = -u_factor;
    }
  });
}

template class SecularEquation<Roots::eigenvalues>;
template class SecularEquation<Roots::singular_values>;

}  // namespace gramian
