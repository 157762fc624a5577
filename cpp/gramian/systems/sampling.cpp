#include "gramian/systems/sampling.hpp"

#include "gramian/algebra/exponential.hpp"
#include "gramian/systems/simulate.hpp"

namespace gramian {
namespace {

/// The model without inputs whose states are x and then u, and with two `terms` the slope of u. B starts a step.
template <class T>
Model<T> with_held_input(const Model<T>& g, Index terms) {
  const Index n = g.states();
  const Index m = g.inputs();
  Model<T> held{Dense<T>::Zero(n + terms * m, n + terms * m), Dense<T>::Zero(n + terms * m, m),
                Dense<T>::Zero(g.outputs(), n + terms * m), g.d};
  held.a.topLeftCorner(n, n + m) = beside<T>(g.a, g.b);
  if (terms == 2) held.a.block(n, n + m, m, m).setIdentity();
  held.b.middleRows(n, m).setIdentity();
  held.c.leftCols(n + m) = beside<T>(g.c, g.d);
  return held;
}

template <class T>
Dense<T> inverse_about(const Dense<T>& a, double point) {
  Dense<T> result = inverse(shifted<T>(-a, point));
  const double sensitivity = result.cwiseAbs().cwiseProduct(a.transpose().cwiseAbs()).sum();
  if (eps * sensitivity < 1e-3) return result;
  throw Error(Failure::singular,
              "the system has a pole at " + to_text(point) + ", to working precision, so it has no bilinear transform");
}

bool are_even(const Vector& times) {
  const Index last = times.size() - 1;
  return last > 0 &&
         (times - Vector::LinSpaced(last + 1, times[0], times[last])).cwiseAbs().maxCoeff() <= 8 * eps * times[last];
}

}  // namespace

template <class T>
Model<T> hold_equivalent(const Model<T>& g, double dt, Index terms, double offset) {
  const Index n = g.states();
  const Index m = terms * g.inputs();
  const Model<T> held = with_held_input(g, terms);
  const Dense<T> step = exponential(held.a, dt);
  const Dense<T> readout = offset == 0 ? held.c : held.c * exponential(held.a, offset);
  return {step.topLeftCorner(n, n), step.topRightCorner(n, m), readout.leftCols(n), readout.rightCols(m),
          Time::discrete};
}

template <class T>
Model<T> bilinear_to_discrete(const Model<T>& g, double rate) {
  const Dense<T> resolvent = inverse_about(g.a, rate);
  const Dense<T> b = resolvent * g.b;
  const double weight = std::sqrt(2 * rate);
  return {shifted<T>(2 * rate * resolvent, -1), weight * b, weight * (g.c * resolvent), g.d + g.c * b, Time::discrete};
}

template <class T>
Model<T> bilinear_to_continuous(const Model<T>& g) {
  const Dense<T> resolvent = -inverse_about(g.a, -1);
  const Dense<T> b = resolvent * g.b;
  const double weight = std::sqrt(2);
  return {resolvent * shifted<T>(g.a, -1), weight * b, weight * (g.c * resolvent), g.d - g.c * b, Time::continuous};
}

template <class T>
Dense<T> power_sequence(const Model<T>& g, Index count) {
  const Index n = g.states();
  const Index m = g.inputs();
  const Index p = g.outputs();
  require_memory(volume(p, m, count, sizeof(T)), "the response");
  Dense<T> sequence = Dense<T>::Zero(p, m * count);
  if (n == 0 || sequence.size() == 0) return sequence;
  const LinearOperator<T> a =
      g.sparse_a == nullptr
          ? dense_operator<T>(operand(g.a))
          : LinearOperator<T>{n, n, [&](auto x, auto y, bool adjoint) { g.sparse_a->apply(x, y, adjoint); }};
  for (Index j = 0; j < m; ++j) {
    Dense<T> x = g.b.col(j);
    const View<T> outputs(&sequence(0, j), p, count, p * m);
    simulate<T>(a, {nullptr, n, 0}, operand(g.c), {nullptr, 0, count - 1}, view(x), outputs.left(count - 1));
    multiply(outputs.from(0, count - 1), operand(g.c), operand(x));
  }
  require_in_range(sequence, "the response overflows");
  return sequence;
}

template <class T>
Dense<T> continuous_response(const Model<T>& given, const Vector& times, bool step) {
  const Model<T> g = step ? with_held_input(given, 1) : given;
  const Index count = times.size();
  const Index m = g.inputs();
  if (g.b.size() == 0 || g.c.size() == 0 || count == 0) return Dense<T>::Zero(g.outputs(), m * count);
  if (are_even(times)) {
    const double spacing = (times[count - 1] - times[0]) / static_cast<double>(count - 1);
    return power_sequence<T>({exponential(g.a, spacing), exponential(g.a, times[0]) * g.b, g.c, g.d}, count);
  }
  require_memory(volume(3, g.b.size(), count, sizeof(T)), "the response");
  Dense<T> x(g.states(), m * count);
  Vector own_times(m * count);
  for (Index k = 0; k < count; ++k) {
    x.middleCols(k * m, m) = g.b;
    own_times.segment(k * m, m).setConstant(times[k]);
  }
  advance_columns(g.a, x, own_times);
  Dense<T> y = g.c * x;
  for (Index k = 0; k < y.cols(); ++k) {
    if (!y.col(k).allFinite()) throw Error(Failure::overflow, "the response overflows by t = " + to_text(own_times[k]));
  }
  return y;
}

#define INSTANTIATE(T)                                                    \
  template decltype(hold_equivalent<T>) hold_equivalent<T>;               \
  template decltype(bilinear_to_discrete<T>) bilinear_to_discrete<T>;     \
  template decltype(bilinear_to_continuous<T>) bilinear_to_continuous<T>; \
  template decltype(power_sequence<T>) power_sequence<T>;                 \
  template decltype(continuous_response<T>) continuous_response<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
