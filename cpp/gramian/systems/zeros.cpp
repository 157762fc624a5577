// The deflation of Emami-Naeini and Van Dooren (1982). Each step magnifies the rounding errors of the last, so no
// fixed level tells a small coupling from one that should be zero. A twin with other rounding errors takes the same
// steps, and a coupling is real if the two agree on it.
#include "gramian/systems/zeros.hpp"

#include "gramian/dense/householder.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/systems/scaling.hpp"

namespace gramian {
namespace {

constexpr double harmless_spread = 30;

/// A model whose last states are taken away one by one. Reflectors touch only the rows and columns that they must,
/// so a chain of states keeps its zeros, and costs O(n) a step.
template <class T>
class Shrinking {
 public:
  explicit Shrinking(Model<T> g) : g_(std::move(g)), states_(g_.states()) {}

  Index states() const { return states_; }
  Index outputs() const { return g_.outputs(); }
  Model<T> model() const { return g_.states_in({0, states_}); }

  /// The longest column of D below its first `rank` rows, and its length.
  std::pair<Index, double> strongest_input(Index rank) const {
    return longest(g_.inputs(), [&](Index j) { return norm(&g_.d(0, j) + rank, outputs() - rank); });
  }

  /// Clears that column below row `rank`.
  void isolate_input(Index rank, Index input) {
    const Index pivot = longest(outputs(), [&](Index i) { return i < rank ? -1 : abs1(g_.d(i, input)); }).first;
    for (Dense<T>* part : {&g_.c, &g_.d}) part->row(rank).swap(part->row(pivot));
    Dense<T> v = g_.d.col(input).tail(outputs() - rank);
    const Reflection<T> reflection = make_reflector(v.data(), v.rows());
    reflect_columns(view(g_.c).from(rank, 0).left(states_), v.data(), conjugate(reflection.tau));
    reflect_columns(view(g_.d).from(rank, 0), v.data(), conjugate(reflection.tau));
    g_.d.col(input).tail(outputs() - rank - 1).setZero();
  }

  /// The longest row of C from `first` on, among the states before the last `seen`, and its length.
  std::pair<Index, double> strongest_output(Index first, Index seen) const {
    return longest(outputs(), [&](Index i) {
      return i < first ? -1 : frobenius_norm<T>(view(g_.c).block(i, 0, 1, states_ - seen));
    });
  }

  /// Makes that output see none of those states but the last, and moves it to row `first`.
  void isolate_output(Index first, Index seen, Index output) {
    g_.c.row(first).swap(g_.c.row(output));
    const Index end = states_ - seen;
    Index begin = end;
    for (Index j = end - 1; j >= 0; --j) {
      if (g_.c(first, j) != T(0)) swap_states(j, --begin);
    }
    if (end - begin <= 1) return;
    swap_states(begin, begin + longest(end - begin, [&](Index j) { return abs1(g_.c(first, begin + j)); }).first);
    Dense<T> v = g_.c.row(first).segment(begin, end - begin).adjoint();
    const Reflection<T> reflection = make_reflector(v.data(), v.rows());
    const View<T> a = view(g_.a).top(states_).left(states_);
    reflect_columns(a.row_range({begin, end}), v.data(), conjugate(reflection.tau));
    reflect_columns(view(g_.b).row_range({begin, end}), v.data(), conjugate(reflection.tau));
    reflect_rows(a.col_range({begin, end}), v.data(), reflection.tau);
    reflect_rows(view(g_.c).col_range({begin, end}), v.data(), reflection.tau);
    swap_states(begin, end - 1);
  }

  /// Outputs without feedthrough are zero only if the states that they see stay zero. So those states go, and their
  /// derivatives become outputs.
  void remove_states(Index rank, Index seen) {
    states_ -= seen;
    g_.c = above<T>(g_.a.block(states_, 0, seen, states_), g_.c.topLeftCorner(rank, states_));
    g_.d = above<T>(g_.b.middleRows(states_, seen), g_.d.topRows(rank));
  }

 private:
  template <class Length>
  static std::pair<Index, double> longest(Index count, const Length& length_of) {
    std::pair<Index, double> best{0, 0};
    for (Index i = 0; i < count; ++i) {
      if (const double length = length_of(i); length > best.second) best = {i, length};
    }
    return best;
  }

  void swap_states(Index i, Index j) {
    if (i == j) return;
    g_.a.col(i).head(states_).swap(g_.a.col(j).head(states_));
    g_.a.row(i).head(states_).swap(g_.a.row(j).head(states_));
    g_.b.row(i).swap(g_.b.row(j));
    g_.c.col(i).swap(g_.c.col(j));
  }

  Model<T> g_;
  Index states_;
};

template <class T>
struct Twins {
  Model<T> model;
  Model<T> twin;
};

/// The smallest that the rates of the states are, so that a fast state sets no floor for the couplings of slow ones.
template <class T>
double slowest_rate(const Dense<T>& a) {
  const double fastest = largest(a);
  return fastest > 0
             ? std::min(
                   fastest,
                   column_units(a).unaryExpr([&](double unit) { return unit == 1 ? fastest : 1 / unit; }).minCoeff())
             : 1;
}

/// A smaller system with the same finite zeros, whose D has full row rank. The columns of B are near 1 in size.
template <class T>
Twins<T> deflated(const Twins<T>& given) {
  const double negligible = 10 * eps * static_cast<double>(given.model.states() + given.model.inputs());
  const double input_floor = negligible * largest(given.model.b);
  const double output_floor = negligible * std::min(slowest_rate(given.model.a), largest(given.model.c));
  const auto is_real = [](double length, double twin_length, double floor) {
    return length > floor && std::abs(twin_length - length) < length / 20;
  };
  Shrinking<T> model(given.model);
  Shrinking<T> twin(given.twin);
  for (;;) {
    poll_interrupt();
    Index rank = 0;
    for (; rank < model.outputs(); ++rank) {
      const auto [input, length] = model.strongest_input(rank);
      if (!is_real(length, twin.strongest_input(rank).second, input_floor)) break;
      for (Shrinking<T>* each : {&model, &twin}) each->isolate_input(rank, input);
    }
    Index seen = 0;
    for (; rank + seen < model.outputs() && seen < model.states(); ++seen) {
      const auto [output, length] = model.strongest_output(rank + seen, seen);
      if (!is_real(length, twin.strongest_output(rank + seen, seen).second, output_floor)) break;
      for (Shrinking<T>* each : {&model, &twin}) each->isolate_output(rank + seen, seen, output);
    }
    for (Shrinking<T>* each : {&model, &twin}) each->remove_states(rank, seen);
    if (seen == 0) return {model.model(), twin.model()};
  }
}

/// The eigenvalues of the inverse of the shifted pencil are 1 / (zero - shift), and so favour the zeros near it.
template <class T>
Points zeros_seen_from(const Model<T>& g, double shift) {
  const Index n = g.states();
  const Dense<T> pencil = above<T>(beside<T>(shifted<T>(g.a, -shift), g.b), beside<T>(g.c, g.d));
  const Dense<T> resolvent = solve<T>(pencil, Dense<T>::Identity(pencil.rows(), n)).topRows(n);
  if (std::isnan(largest(resolvent))) return {};
  Points zeros = eigenvalues<T>(operand(resolvent));
  for (Complex& zero : zeros) zero = zero == 0.0 ? Complex(HUGE_VAL) : shift + 1.0 / zero;
  return zeros;
}

/// The zeros of a system whose D is square and regular are the poles of its inverse. Their errors are relative to the
/// largest. So the small ones are found again, on ever smaller scales, from shifts that lie among them.
template <class T>
Points poles_of_inverse(const Model<T>& g, double least_rate) {
  const Dense<T> a = g.a - g.b * solve<T>(g.d, g.c);
  require_in_range(a, "the zeros overflow");
  Points zeros = eigenvalues<T>(operand(a));
  const auto sort = [](Points& points) {
    std::stable_sort(points.begin(), points.end(), [](Complex x, Complex y) { return std::abs(x) < std::abs(y); });
  };
  sort(zeros);
  double scale = zeros.empty() ? 0 : std::abs(zeros.back());
  for (auto unsure = zeros.end(); scale > harmless_spread * least_rate;) {
    // Cut at a gap, so that no cluster has members from both computations.
    while (unsure != zeros.begin() && (std::abs(unsure[-1]) > scale / harmless_spread ||
                                       (unsure != zeros.end() && 1.05 * std::abs(unsure[-1]) > std::abs(*unsure))))
      --unsure;
    if (unsure == zeros.begin()) break;
    // Below the errors of the last computation nothing is known of their size.
    const double size = std::max({std::abs(unsure[-1]) / 8, 1e3 * eps * scale, least_rate});
    const auto clearance = [&](double shift) {
      double nearest = HUGE_VAL;
      for (const Complex zero : zeros) nearest = std::min(nearest, std::abs(zero - shift));
      return nearest;
    };
    const double shift =
        std::max({size, 0.6 * size, 0.3 * size}, [&](double x, double y) { return clearance(x) < clearance(y); });
    Points again = zeros_seen_from(g, shift);
    if (again.empty()) break;
    sort(again);
    std::copy_n(again.begin(), unsure - zeros.begin(), zeros.begin());
    scale = std::min(size, scale / 8);
  }
  return zeros;
}

}  // namespace

template <class T>
Zeros invariant_zeros(const Model<T>& g, double rounding) {
  Model<T> even = Normalized<T>(g).model;
  even.a = shifted<T>(std::move(even.a), -g.rest_point());
  const double rate = largest(even.a) > 0 ? largest(even.a) : 1;
  // In units of time in which A is near 1, one floor serves D and the rows of B that take its place.
  const double unit = unit_scale(rate);
  even.a *= unit;
  even.d /= unit;
  const Vector outputs = column_units<T>(beside<T>(even.c, even.d).adjoint());
  even.c = scaled<T>(outputs, std::move(even.c), {});
  even.d = scaled<T>(outputs, std::move(even.d), {});

  const double least_rate = slowest_rate(even.a);
  Model<T> twin = even.perturbed(rounding);
  for (Index i = 0; g.is_discrete() && i < g.states(); ++i) twin.a(i, i) += unit * eps * (i % 3 == 0 ? 4 : -4);
  const Twins<T> wide = deflated<T>({std::move(even), std::move(twin)});
  const Model<T> square = wide.model.inputs() == wide.model.outputs()
                              ? wide.model
                              : deflated<T>({wide.model.adjoint(), wide.twin.adjoint()}).model.adjoint();
  if (square.inputs() != square.outputs()) {
    throw Error(Failure::no_convergence, "the rank of the transfer matrix is in doubt, and with it its zeros");
  }
  Points zeros = poles_of_inverse(square, least_rate / 4);
  for (Complex& zero : zeros) zero = zero / unit + g.rest_point();
  return {std::move(zeros), square.inputs()};
}

#define INSTANTIATE(T) template decltype(invariant_zeros<T>) invariant_zeros<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
