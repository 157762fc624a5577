// Doubling needs nothing but matrix products, and is tried first on large equations.
// The ordered Schur form (Laub 1979) is sturdier. Newton's method then refines either against the equation as given.
#include "gramian/algebra/riccati.hpp"

#include <memory>
#include <optional>

#include "gramian/algebra/doubling.hpp"
#include "gramian/dense/balance.hpp"
#include "gramian/equations/dense.hpp"
#include "gramian/equations/solvability.hpp"

namespace gramian {
namespace {

constexpr Index fewest_states_for_doubling = 40;
constexpr int most_newton_steps = 30;
constexpr double acceptable_residual = 1e-7;

/// In discrete time R may be singular, since only R + B^H X B is inverted. Moving X makes it regular.
template <class T>
double offset_for_regular_weight(const RiccatiEquation<T>& p) {
  if (p.time == Time::continuous || p.r.size() == 0 || largest(p.b) == 0) return 0;
  const Vector units = column_units(p.b);
  const Dense<T> weight = scaled<T>(units, p.r, units);
  if (std::isnan(largest(weight))) return 0;
  const double typical = largest(p.q) > 0 ? largest(p.q) : largest(weight);
  const double smallest = singular_values(weight).minCoeff();
  return smallest > 1e-6 * typical ? 0 : typical > 0 ? typical * 0.618 : 1;
}

/// An equation that needs the same units for its states. They must be found first, since an offset depends on them.
template <class T>
RiccatiEquation<T> with_regular_weight(RiccatiEquation<T> p) {
  if (p.time == Time::continuous) return p;
  const Dense<T> weight = p.r + p.b.adjoint() * (p.q * p.b);
  p.r.setZero();
  for (Index i = 0; i < p.r.rows(); ++i) {
    const double size = abs1(weight(i, i));
    p.r(i, i) = std::isnormal(size) ? size : 1;
  }
  p.s.setZero();
  return p;
}

template <class T>
StandardForm<T> standard_form(RiccatiEquation<T> p, double offset) {
  if (p.e.size() > 0) {  // E^H X E takes the place of X.
    const PivotedLu<T> mass(operand(p.e));
    p.a = solve(mass, p.a);
    p.b = solve(mass, p.b);
    if (std::isnan(largest(p.a))) throw Error(Failure::singular, "the matrix e is singular");
  }
  if (offset != 0) {
    p.q += offset * shifted<T>(p.a.adjoint() * p.a, -1);
    p.r += offset * (p.b.adjoint() * p.b);
    p.s += offset * (p.a.adjoint() * p.b);
  }
  const PivotedLu<T> weight(operand(p.r));
  const Dense<T> feedback = solve(weight, p.s.adjoint());
  StandardForm<T> form{p.a - p.b * feedback,
                       hermitian_part<T>(p.b * solve(weight, p.b.adjoint())),
                       hermitian_part<T>(p.q - p.s * feedback),
                       p.time,
                       offset,
                       {p.b, solve(weight, identity<T>(p.r.rows()))}};
  if (std::isnan(largest(form.a) + largest(form.g) + largest(form.h))) {
    throw Error(Failure::singular, "the Riccati equation has no solution: its weight on the inputs is singular");
  }
  return form;
}

/// Units x / scale for the states that balance the Hamiltonian matrix and keep its structure (Benner 2001).
template <class T>
Vector hamiltonian_scale(const StandardForm<T>& form) {
  const Index n = form.size();
  const Dense<T> a = form.time == Time::discrete ? shifted<T>(form.a, -1) : form.a;
  const bool has_both_weights = largest(form.g) > 0 && largest(form.h) > 0;
  const double even = has_both_weights ? unit_scale(std::sqrt(largest(form.h)) / std::sqrt(largest(form.g))) : 1;
  const Dense<T> whole = above<T>(beside<T>(a, form.g / even), beside<T>(form.h * even, a.adjoint()));
  const std::vector<double> d = balancing_scale<T>(view(whole));
  Vector scale(n);
  for (Index i = 0; i < n; ++i)
    scale[i] = std::ldexp(1.0, (std::ilogb(d[i]) - std::ilogb(d[n + i]) + std::ilogb(even)) / 2);
  return scale;
}

template <class T>
RiccatiEquation<T> in_units(const RiccatiEquation<T>& p, const Vector& scale) {
  const Vector inverse = scale.cwiseInverse();
  return {scaled<T>(inverse, p.a, scale),
          scaled<T>(inverse, p.b, {}),
          scaled<T>(scale, p.q, scale),
          p.r,
          scaled<T>(inverse, p.e, scale),
          scaled<T>(scale, p.s, {}),
          p.time};
}

/// A matrix whose stable invariant subspace is spanned by [I; X]. In discrete time it is a Cayley transform of the
/// symplectic pencil, which needs no inverse of A.
template <class T>
Dense<T> hamiltonian_of(const StandardForm<T>& f) {
  if (f.time == Time::continuous) return above<T>(beside<T>(f.a, -f.g), beside<T>(-f.h, -f.a.adjoint()));
  const auto pencil_at = [&](double z) {
    return above<T>(beside<T>(shifted<T>(f.a, -z), -z * f.g), beside<T>(-f.h, shifted<T>(-z * f.a.adjoint(), 1)));
  };
  return solve<T>(pencil_at(-1), pencil_at(1));
}

template <class T>
std::optional<Dense<T>> solve_by_schur_form(const StandardForm<T>& f) {
  const Index n = f.size();
  const Dense<T> hamiltonian = hamiltonian_of(f);
  if (std::isnan(largest(hamiltonian))) return std::nullopt;
  const SchurForm<T> form = schur<T>(operand(hamiltonian), true);
  // The leftmost half, since rounding scatters any eigenvalues that lie on the axis.
  std::vector<double> decay;
  for (const Complex value : schur_eigenvalues<T>(form.t)) decay.push_back(-value.real());
  const std::vector<Index> order = descending_order(decay.data(), 2 * n);
  const auto marked = std::make_unique<bool[]>(2 * n);
  for (Index k = 0; k < n; ++k) marked[order[k]] = true;
  reorder_schur<T>(form.t, form.z, marked.get());

  const Dense<T> basis = scaled<T>(Eigen::Map<const Vector>(form.scale.data(), 2 * n), mapped(form.z.left(n)), {});
  const Dense<T> x = solve<T>(basis.topRows(n).adjoint(), basis.bottomRows(n).adjoint());
  return std::isnan(largest(x)) ? std::nullopt : std::optional(hermitian_part(x));
}

/// A guess, and how it does in the equation as given.
template <class T>
struct Guess {
  Dense<T> x;
  Dense<T> residual;
  Dense<T> closed_loop;
  double terms;  ///< The size of what was added up.
  bool is_known_to_stabilize = false;

  Guess(const RiccatiEquation<T>& p, Dense<T> guess) : x(std::move(guess)) {
    const Dense<T> xe = p.e.size() > 0 ? x * p.e : x;
    const bool is_discrete = p.time == Time::discrete;
    const Dense<T> xa = is_discrete ? x * p.a : Dense<T>();
    const Dense<T> coupling = p.b.adjoint() * (is_discrete ? xa : xe) + p.s.adjoint();
    const Dense<T> gain = solve<T>(is_discrete ? Dense<T>(p.r + p.b.adjoint() * (x * p.b)) : p.r, coupling);
    const Dense<T> first = p.a.adjoint() * (is_discrete ? xa : xe);
    const Dense<T> second = !is_discrete     ? Dense<T>(first.adjoint())
                            : p.e.size() > 0 ? Dense<T>(-(p.e.adjoint() * xe))
                                             : Dense<T>(-x);
    const Dense<T> quadratic = coupling.adjoint() * gain;
    residual = hermitian_part<T>(first + second - quadratic + p.q);
    closed_loop = p.a - p.b * gain;
    terms = size_of(first) + size_of(second) + size_of(quadratic) + size_of(p.q);
  }

  double error() const { return terms == 0 ? 0 : size_of(residual) / terms; }
};

/// E^-H Y E^-1.
template <class T>
Dense<T> without_mass(const Dense<T>& e, const Dense<T>& y) {
  if (e.size() == 0) return y;
  const PivotedLu<T> mass(operand(e).adjoint());
  return hermitian_part(solve(mass, solve(mass, y).adjoint()));
}

template <class T>
Dense<T> loop_matrix(const RiccatiEquation<T>& p, const Guess<T>& guess) {
  return p.e.size() > 0 ? solve<T>(p.e, guess.closed_loop) : guess.closed_loop;
}

Complex least_stable(const Points& poles, Time time) {
  return *std::max_element(poles.begin(), poles.end(),
                           [&](Complex x, Complex y) { return growth_of(x, time) < growth_of(y, time); });
}

/// Newton's steps (Kleinman 1968; Hewer 1971), for as long as they gain more than rounding.
template <class T>
Guess<T> refined(const RiccatiEquation<T>& p, Guess<T> best) {
  const double rounding = eps * std::sqrt(p.a.rows()) / 2;
  Guess<T> latest = best;
  for (int k = 0; k < most_newton_steps && best.error() > rounding; ++k) {
    const Dense<T> loop = loop_matrix(p, latest).adjoint();
    Dense<T> step(loop.rows(), loop.rows());
    double margin = 0;
    try {
      const SchurForm<T> form = schur<T>(operand(loop), true);
      solve_lyapunov<T>(form.view(operand(loop)), operand(latest.residual), view(step), p.time);
      margin = -growth_of(least_stable(schur_eigenvalues<T>(form.t), p.time), p.time);
    } catch (const Error&) {  // The closed loop has poles on the boundary.
      break;
    }
    latest = Guess<T>(p, latest.x - without_mass(p.e, step));
    // A step that hardly moves the loop spares finding its poles again.
    latest.is_known_to_stabilize = 1e4 * size_of<T>(loop_matrix(p, latest).adjoint() - loop) < margin;
    const bool has_gained = latest.error() < best.error() / 2;
    if (latest.error() < best.error()) best = latest;
    if (best.error() < 8 * rounding || (!has_gained && best.error() < acceptable_residual)) break;
  }
  return best;
}

/// Whether a pole of the closed loop is one of the open loop, and is unstable by more than rounding.
template <class T>
bool is_left_unstable(const RiccatiEquation<T>& p, Complex pole) {
  const Dense<T> a = p.e.size() > 0 ? solve<T>(p.e, p.a) : p.a;
  SchurForm<T> form = schur<T>(operand(a), true);
  const std::vector<Stability> verdicts = settle_eigenvalues(form, operand(a), p.time);
  const Points open = schur_eigenvalues<T>(form.t);
  for (std::size_t i = 0; i < open.size(); ++i) {
    if (verdicts[i] == Stability::unstable && std::abs(open[i] - pole) < growth_of(pole, p.time) / 10) return true;
  }
  return false;
}

/// A mode that the inputs cannot reach leaves a solution of the equation that does not stabilise it. Poles that belong
/// on the boundary are double eigenvalues of the Hamiltonian, and stray from it by the root of the rounding error.
template <class T>
bool stabilizes(const RiccatiEquation<T>& p, const Guess<T>& guess) {
  if (guess.is_known_to_stabilize) return true;
  const Dense<T> loop = loop_matrix(p, guess);
  if (std::isnan(largest(loop))) return false;
  const Points poles = eigenvalues<T>(operand(loop));
  double radius = p.time == Time::discrete ? 1 : 0;
  for (const Complex pole : poles) radius = std::max(radius, std::abs(pole));
  const Complex worst = least_stable(poles, p.time);
  const double growth = growth_of(worst, p.time);
  return growth <= 0 || (growth <= 1e-6 * radius && !is_left_unstable(p, worst));
}

}  // namespace

template <class T>
Dense<T> solve_riccati(RiccatiEquation<T> equation) {
  const Index n = equation.a.rows();
  if (n == 0) return {};
  require_memory(volume(24, n, n, sizeof(T)), "this Riccati equation");
  if (equation.s.size() == 0) equation.s.setZero(n, equation.b.cols());
  const Vector scale = hamiltonian_scale(standard_form(with_regular_weight(equation), 0));
  const RiccatiEquation<T> p = in_units(equation, scale);
  const StandardForm<T> form = standard_form(p, offset_for_regular_weight(p));
  const auto finished = [&](const Dense<T>& y) {
    return refined(p, Guess<T>(p, without_mass(p.e, shifted<T>(y, form.offset))));
  };
  const auto in_given_units = [&](const Guess<T>& guess) {
    Dense<T> x = scaled<T>(scale.cwiseInverse(), guess.x, scale.cwiseInverse());
    require_in_range(x, "the solution of the Riccati equation overflows");
    return x;
  };

  if (const auto y = n >= fewest_states_for_doubling ? solve_by_doubling(form) : std::nullopt) {
    const Guess<T> guess = finished(*y);
    if (guess.error() <= 100 * eps * std::sqrt(n) && stabilizes(p, guess)) return in_given_units(guess);
  }
  if (const auto y = solve_by_schur_form(form)) {
    if (const Guess<T> guess = finished(*y); guess.error() <= acceptable_residual && stabilizes(p, guess)) {
      return in_given_units(guess);
    }
  }
  throw Error(Failure::singular,
              "the Riccati equation has no stabilising solution, to working precision: the inputs cannot reach an "
              "unstable mode, or the weights leave closed-loop poles on the stability boundary");
}

#define INSTANTIATE(T) template decltype(solve_riccati<T>) solve_riccati<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
