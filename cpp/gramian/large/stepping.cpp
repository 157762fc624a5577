// A step inverts the Laplace transform at the poles of the (5, 6) Pade approximant of exp (Singhal and Vlach 1975).
// That is of order 11, damps the stiff modes, and takes three complex solves.
#include "gramian/large/stepping.hpp"

#include <array>
#include <list>

#include "gramian/large/mass.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

struct Term {
  Complex pole;
  Complex weight;  // The residue over the pole.
};

constexpr Term upper_terms[] = {
    {{7.49063752880963009, 1.62150238877839398}, {1.67441073484430298, 122.162806615324444}},
    {{6.47051493670156975, 4.90012114742138642}, {-0.490539812249133071, -46.7813856391009575}},
    {{4.03884753448880015, 8.34560041487221567}, {-0.683870922595169914, 4.88322956054992725}}};

constexpr double step_tolerance = 1e-11;
constexpr Index most_even_substeps = 64;
constexpr std::size_t kept_lengths = 3;

/// The term B u of a model as `level` + `slope` t. An empty matrix is zero.
template <class T>
struct Forcing {
  Dense<T> level;
  Dense<T> slope;
};

template <class T>
class Stepper {
 public:
  Stepper(const Model<T>& g, Index most_steps)
      : g_(g), pencil_(*g.sparse_a, g.sparse_e), rate_(fastest_rate(g)), length_(1 / rate_), steps_left_(most_steps) {}

  /// In steps of 2^-k of the `span`, each checked against two of half its length.
  Dense<T> adaptively(Dense<T> x, const Forcing<T>& forcing, double span) {
    double part = span <= length_ ? 1 : std::exp2(std::max(-50.0, std::ceil(std::log2(length_ / span))));
    for (double done = 0; done < 1;) {
      if (steps_left_-- == 0 || done + part == done) throw too_many_steps(span * part);
      const Dense<T> coarse = evenly(x, forcing, span * done, span * part, 1);
      Dense<T> fine = evenly(x, forcing, span * done, span * part, 2);
      const double error = difference(coarse, fine, x) / tolerance(span * part);
      if (!(error <= 1)) {
        part /= 2;
        continue;
      }
      x = std::move(fine);
      done += part;
      length_ = span * part * (error < 0.01 ? 2 : 1);
      if (error < 0.01 && std::fmod(done, 2 * part) == 0) part *= 2;
    }
    return x;
  }

  /// In `count` equal steps, unchecked, from the time `start` of the forcing.
  Dense<T> evenly(Dense<T> x, const Forcing<T>& forcing, double start, double span, Index count) {
    const double length = span / static_cast<double>(count);
    for (Index k = 0; k < count; ++k) x += change(x, forcing, start + static_cast<double>(k) * length, length);
    return x;
  }

  /// The fewest equal steps that take `x` to the `true_end`; zero if they would be many.
  Index count_to_reach(const Dense<T>& true_end, const Dense<T>& x, const Forcing<T>& forcing, double span) {
    for (Index count = 1; count <= most_even_substeps; count *= 2) {
      if (difference(evenly(x, forcing, 0, span, count), true_end, x) <= tolerance(span) / 20) return count;
    }
    return 0;
  }

  void expect_jump() { length_ = 1 / rate_; }

 private:
  static constexpr Index term_count = is_complex<T> ? 6 : 3;
  struct Factors {
    double length;
    std::array<ShiftedLu<Complex>, term_count> lus;
  };

  static Term term(Index j) {
    const Term upper = upper_terms[j % 3];
    return j < 3 ? upper : Term{std::conj(upper.pole), std::conj(upper.weight)};
  }

  static Error too_many_steps(double length) {
    return {Failure::no_convergence, "the response needs too many steps, of length " + to_text(length) +
                                         ", for so long a time; shorten the time, or reduce the model first"};
  }

  /// Rounding the entries of A makes an error that grows with the length of a step.
  double tolerance(double length) const { return step_tolerance + std::min(eps * rate_ * length, 1e-4); }

  static double difference(const Dense<T>& x, const Dense<T>& y, const Dense<T>& start) {
    const Vector units = column_units(y).cwiseMin(column_units<T>(y - start));
    require_in_range(y, "the response overflows");
    return largest(scaled<T>({}, x - y, units));
  }

  template <class Work>
  void for_each_term(const Work& work) const {
    parallel_ranges(term_count, 1, volume(g_.states(), 100), [&](Range terms) {
      for (Index j = terms.begin; j < terms.end; ++j) work(j);
    });
  }

  const Factors& factors_for(double length) {
    const auto known = std::find_if(kept_.begin(), kept_.end(), [&](const Factors& f) { return f.length == length; });
    if (known != kept_.end()) {
      kept_.splice(kept_.begin(), kept_, known);
    } else {
      if (kept_.size() == kept_lengths) kept_.pop_back();
      Factors& factors = kept_.emplace_front(Factors{length, {}});
      for_each_term([&](Index j) { factors.lus[j] = pencil_.factor(-term(j).pole / length); });
    }
    return kept_.front();
  }

  /// Rounding errors are in proportion to the change, and so do not pile up over short steps.
  Dense<T> change(const Dense<T>& x, const Forcing<T>& forcing, double time, double length) {
    poll_interrupt();
    Dense<T> rate = g_.times_a(x);
    if (forcing.level.size() > 0) rate += forcing.level;
    if (forcing.slope.size() > 0) rate += time * forcing.slope;
    const double unit = unit_scale(std::max(largest(rate), length * largest(forcing.slope)));
    const Factors& factors = factors_for(length);
    Dense<T> parts[term_count];
    for_each_term([&](Index j) {
      if (factors.lus[j].is_singular())
        throw Error(Failure::singular, "a step fell on a pole; change the times a little");
      const FlushSubnormals flush;
      Dense<Complex> side = (unit * rate).template cast<Complex>();
      if (forcing.slope.size() > 0) side += (unit * length / term(j).pole) * forcing.slope.template cast<Complex>();
      const Matrix<Complex> solved = factors.lus[j].solve(operand(side));
      const Complex weight = (is_complex<T> ? -1.0 : -2.0) * term(j).weight;
      parts[j] = mapped<Complex>(solved).unaryExpr([&](Complex entry) { return narrowed<T>(weight * entry); });
    });
    for (Index j = 1; j < term_count; ++j) parts[0] += parts[j];
    return parts[0] / unit;
  }

  const Model<T>& g_;
  Pencil<T> pencil_;
  double rate_;
  double length_;  // To try next.
  Index steps_left_;
  std::list<Factors> kept_;  // The latest first.
};

/// Every change of the input stirs the modes that a step and a ramp do. So those tell how finely to step.
template <class T>
Index substeps_per_sample(Stepper<T>& stepper, const Model<T>& g, const Dense<T>& start, double dt) {
  const Dense<T> none = Dense<T>::Zero(g.states(), g.inputs());
  const Dense<T> unforced = Dense<T>::Zero(g.states(), 1);
  const Dense<T> x = beside<T>(beside<T>(none, none), start);
  const Forcing<T> forcing{beside<T>(beside<T>(g.b, none), unforced), beside<T>(beside<T>(none, g.b), unforced)};
  return stepper.count_to_reach(stepper.adaptively(x, forcing, dt), x, forcing, dt);
}

}  // namespace

template <class T>
Dense<T> stepped_response(const Model<T>& given, const Vector& times, bool step, Index most_steps) {
  const Index m = given.inputs();
  require_memory(volume(given.outputs(), m, times.size(), sizeof(T)), "the response");
  Dense<T> y = Dense<T>::Zero(given.outputs(), m * times.size());
  if (y.size() == 0) return y;
  const MassSolver<T> mass(given);
  const Model<T> g = mass.differential_part();
  const Forcing<T> forcing{step ? g.b : Dense<T>(), {}};
  Stepper<T> stepper(g, most_steps + times.size());
  Dense<T> x = step ? Dense<T>(Dense<T>::Zero(g.states(), m)) : mass.solve(g.b);

  // Between even times, a number of steps that was enough stays so. It is sought anew as the fast modes die.
  double span = 0;
  for (Index k = 0, alike = 0, substeps = 0; k < times.size(); ++k) {
    const double gap = times[k] - (k > 0 ? times[k - 1] : 0);
    alike = std::abs(gap - span) <= 8 * eps * times[k] && gap > 0 ? alike + 1 : 0;
    if (alike == 0) span = gap;
    const bool is_checked = substeps == 0 || (alike & (alike - 1)) == 0;
    if (gap > 0 && is_checked) {
      Dense<T> end = stepper.adaptively(x, forcing, span);
      substeps = alike > 0 && (alike & (alike - 1)) == 0 ? stepper.count_to_reach(end, x, forcing, span) : 0;
      x = std::move(end);
    } else if (gap > 0) {
      x = stepper.evenly(std::move(x), forcing, 0, span, substeps);
    }
    y.middleCols(k * m, m) = g.c * x;
    if (step) y.middleCols(k * m, m) += g.d;
  }
  require_in_range(y, "the response overflows");
  return y;
}

template <class T>
Trajectory<T> stepped_simulation(const Model<T>& given, double dt, const Dense<T>& inputs, const Dense<T>& slopes,
                                 const Dense<T>& start, Index most_steps) {
  const MassSolver<T> mass(given);
  const Model<T> g = mass.differential_part();
  Stepper<T> stepper(g, most_steps + inputs.cols());
  Dense<T> x = mass.is_singular() ? mass.solve(g.times_e(start)) : start;
  const Index substeps = g.is_discrete() || inputs.cols() < 2 ? 0 : substeps_per_sample(stepper, g, x, dt);
  Dense<T> y = g.d * inputs;
  for (Index k = 0; k < inputs.cols(); ++k) {
    y.col(k) += g.c * x;
    if (k + 1 == inputs.cols()) break;
    const Forcing<T> forcing{g.b * inputs.col(k), slopes.cols() > 0 ? g.b * slopes.col(k) : Dense<T>()};
    if (g.is_discrete()) {
      x = mass.solve(g.times_a(x) + forcing.level);
    } else if (substeps > 0) {
      x = stepper.evenly(std::move(x), forcing, 0, dt, substeps);
    } else {
      stepper.expect_jump();
      x = stepper.adaptively(std::move(x), forcing, dt);
    }
  }
  require_in_range(y, "the response overflows");
  return {std::move(y), x + mass.direct_states(given.b * inputs.rightCols(1))};
}

#define INSTANTIATE(T)                                        \
  template decltype(stepped_response<T>) stepped_response<T>; \
  template decltype(stepped_simulation<T>) stepped_simulation<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
