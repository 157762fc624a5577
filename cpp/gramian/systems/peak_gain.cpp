// The gain is climbed to a local peak on frequency responses. The imaginary eigenvalues of a Hamiltonian matrix then
// either show that no frequency lies higher, or tell where to go on (Boyd and Balakrishnan 1990; Bruinsma and
// Steinbuch 1990).
#include "gramian/systems/peak_gain.hpp"

#include "gramian/svd/svd.hpp"
#include "gramian/systems/frequency.hpp"
#include "gramian/systems/modes.hpp"
#include "gramian/systems/sampling.hpp"
#include "gramian/systems/scaling.hpp"

namespace gramian {
namespace {

using Frequencies = std::vector<double>;

constexpr int most_levels = 50;
constexpr int most_zooms = 40;
constexpr std::size_t peaks_per_zoom = 4;
constexpr std::size_t most_resonances = 60;
// The Hamiltonian inverts level^2 I - D^H D, so the gain at infinity should stay this far below the level.
constexpr double clearance = 1e-3;

struct Sample {
  double frequency;
  double gain;
};

/// The largest singular value of G at a growing, sorted set of frequencies.
template <class T>
class GainCurve {
 public:
  explicit GainCurve(const Model<T>& g)
      : g_(g), function_(g), at_infinity_(g.is_discrete() ? 0 : singular_values(g.d)[0]) {}

  double at_infinity() const { return at_infinity_; }
  const Sample& highest() const { return *std::max_element(samples_.begin(), samples_.end(), by_gain); }
  const Sample& lowest() const { return *std::min_element(samples_.begin(), samples_.end(), by_gain); }
  double peak() const { return std::max(highest().gain, at_infinity_); }
  /// At the first frequency that is not below the given one.
  double gain_at(double frequency) const {
    return place_of(frequency) == samples_.end() ? 0 : place_of(frequency)->gain;
  }

  void sample(Frequencies wanted, bool is_nearby = false) {
    for (double& frequency : wanted) frequency = is_complex<T> ? frequency : std::abs(frequency);
    std::sort(wanted.begin(), wanted.end());
    wanted.erase(std::unique(wanted.begin(), wanted.end()), wanted.end());
    const auto is_known = [&](double x) {
      return !std::isfinite(x) || (place_of(x) != samples_.end() && place_of(x)->frequency == x);
    };
    wanted.erase(std::remove_if(wanted.begin(), wanted.end(), is_known), wanted.end());
    if (wanted.empty()) return;
    Points points;
    points.reserve(wanted.size());
    for (const double frequency : wanted) points.push_back(g_.point_at(frequency));
    const Vector gains = largest_singular_values(is_nearby ? function_.at_nearby(points) : function_.at(points));
    const auto known = static_cast<Index>(samples_.size());
    for (Index k = 0; k < gains.size(); ++k) samples_.push_back({wanted[k], gains[k]});
    std::inplace_merge(samples_.begin(), samples_.begin() + known, samples_.end(),
                       [](Sample x, Sample y) { return x.frequency < y.frequency; });
  }

  /// Zooms in on the local maxima that may still rise above the highest sample.
  void climb(double tolerance) {
    for (int zoom = 0; zoom < most_zooms; ++zoom) {
      const double level = peak() * (1 + tolerance / 4);
      std::vector<std::size_t> peaks;
      for (std::size_t i = 0; i < samples_.size(); ++i) {
        const auto [left, here, right] = around(i);
        const bool is_promising =
            here.gain >= std::max(left.gain, right.gain) && 2 * here.gain - std::min(left.gain, right.gain) > level;
        if (is_promising && right.frequency - left.frequency > 16 * eps * std::abs(here.frequency)) peaks.push_back(i);
      }
      if (peaks.empty()) return;
      std::stable_sort(peaks.begin(), peaks.end(),
                       [&](std::size_t i, std::size_t j) { return samples_[i].gain > samples_[j].gain; });
      peaks.resize(std::min(peaks.size(), peaks_per_zoom));
      Frequencies wanted;
      for (const std::size_t i : peaks) propose_near_peak(around(i), wanted);
      const std::size_t known = samples_.size();
      sample(std::move(wanted), true);
      if (samples_.size() == known) return;
    }
  }

 private:
  static bool by_gain(Sample x, Sample y) { return x.gain < y.gain; }

  auto place_of(double frequency) const {
    return std::lower_bound(samples_.begin(), samples_.end(), frequency,
                            [](Sample x, double y) { return x.frequency < y; });
  }

  /// At an end, the one neighbour is mirrored.
  std::array<Sample, 3> around(std::size_t i) const {
    const Sample here = samples_[i];
    const auto mirrored = [&](Sample other) { return Sample{2 * here.frequency - other.frequency, other.gain}; };
    const std::size_t last = samples_.size() - 1;
    return {i > 0 ? samples_[i - 1] : mirrored(samples_[std::min<std::size_t>(1, last)]), here,
            i < last ? samples_[i + 1] : mirrored(samples_[last > 0 ? last - 1 : 0])};
  }

  /// Brackets the top of the parabola through three samples closely, and halves the longer side in case that misleads.
  static void propose_near_peak(const std::array<Sample, 3>& three, Frequencies& wanted) {
    const auto [left, here, right] = three;
    const double before = here.frequency - left.frequency;
    const double after = right.frequency - here.frequency;
    const double rise = (here.gain - left.gain) * after;
    const double fall = (here.gain - right.gain) * before;
    const double top = here.frequency + (rise + fall > 0 ? (rise * after - fall * before) / (2 * (rise + fall)) : 0);
    const double margin = std::min(top - left.frequency, right.frequency - top) / 32;
    wanted.insert(wanted.end(),
                  {top - margin, top, top + margin, here.frequency + (after > before ? after : -before) / 2});
  }

  /// Of D plus each column, which holds a matrix row by row.
  Vector largest_singular_values(Dense<Complex> values) const {
    const Index m = g_.inputs();
    const Index p = g_.outputs();
    for (Index k = 0; k < values.cols(); ++k) {
      for (Index i = 0; i < p * m; ++i) values(i, k) += g_.d(i / m, i % m);
    }
    Dense<double> s(std::min(m, p), values.cols());
    svd_of_stack<Complex>({values.cols(), p * m, {values.data(), m, p, 1, m}, {}, s.data(), {}});
    return s.row(0).transpose();
  }

  const Model<T>& g_;
  TransferFunction<T> function_;
  double at_infinity_;
  std::vector<Sample> samples_;
};

/// The ends of the axis, the sharpest resonances, and a coarse sweep across the poles.
Frequencies first_frequencies(Points poles, Time time) {
  Frequencies frequencies{0};
  if (time == Time::discrete) {
    poles.erase(std::remove(poles.begin(), poles.end(), 0.0), poles.end());
    poles.emplace_back(0.5);
    for (Complex& pole : poles) pole = std::log(pole);
    for (int k = 1; k <= 16; ++k) frequencies.push_back(pi * k / 16);
  }
  const auto [slowest, fastest] =
      std::minmax_element(poles.begin(), poles.end(), [](Complex x, Complex y) { return abs1(x) < abs1(y); });
  const double top = time == Time::discrete ? pi : 4 * abs1(*fastest);
  const double bottom = std::min(abs1(*slowest), top) / 4;
  const double steps = std::clamp(std::ceil(5 * (std::log10(top) - std::log10(bottom))), 8.0, 60.0);
  for (double k = 0; k <= steps; ++k) {  // NOLINT(bugprone-float-loop-counter)
    const double frequency = std::exp(std::log(bottom) + (std::log(top) - std::log(bottom)) * k / steps);
    frequencies.insert(frequencies.end(), {std::min(frequency, top), -std::min(frequency, top)});
  }
  std::stable_sort(poles.begin(), poles.end(),
                   [](Complex x, Complex y) { return std::abs(x.real()) / abs1(x) < std::abs(y.real()) / abs1(y); });
  for (std::size_t i = 0; i < std::min(poles.size(), 2 * most_resonances); ++i) frequencies.push_back(poles[i].imag());
  return frequencies;
}

/// Where a continuous G may cross `level`. The test is generous: a false alarm costs only a sample.
template <class T>
Frequencies level_crossings(const Model<T>& g, double level) {
  const double evenly = std::sqrt(largest(g.c)) / std::sqrt(largest(g.b));
  const Dense<T> b = g.b * (evenly / std::sqrt(level));
  const Dense<T> c = g.c / (evenly * std::sqrt(level));
  const Dense<T> d = g.d / level;
  // The worst input, as a map from the state and the costate.
  const Dense<T> worst = solve<T>(shifted<T>(-(d.adjoint() * d), 1), beside<T>(d.adjoint() * c, b.adjoint()));
  Dense<T> hamiltonian = above<T>(b, -(c.adjoint() * d)) * worst;
  const Index n = g.states();
  hamiltonian.topLeftCorner(n, n) += g.a;
  hamiltonian.bottomLeftCorner(n, n) -= c.adjoint() * c;
  hamiltonian.bottomRightCorner(n, n) -= g.a.adjoint();

  const Points values = eigenvalues<T>(operand(hamiltonian));
  double fastest = 0;
  for (const Complex value : values) fastest = std::max(fastest, abs1(value));
  Frequencies crossings;
  for (const Complex value : values) {
    if (std::abs(value.real()) <= 1e-2 * abs1(value) + 1e-6 * fastest) crossings.push_back(value.imag());
  }
  return crossings;
}

/// The same for any G, after the Moebius map that takes the frequency `anchor` to infinity.
template <class T>
Frequencies crossings_from(const Model<T>& g, double level, double anchor) {
  const auto in_complex = [&] {
    return Model<Complex>{g.a.template cast<Complex>(), g.b.template cast<Complex>(), g.c.template cast<Complex>(),
                          g.d.template cast<Complex>(), g.time};
  };
  if (anchor == HUGE_VAL) return level_crossings(g, level);
  if (!is_complex<T> && anchor != 0 && !(g.is_discrete() && anchor == pi))
    return crossings_from(in_complex(), level, anchor);
  if (g.is_discrete()) {  // z = turn (1 + s) / (1 - s).
    const T turn = anchor == pi ? T(1) : narrowed<T>(-g.point_at(anchor));
    Frequencies crossings = level_crossings(bilinear_to_continuous<T>({g.a / turn, g.b / turn, g.c, g.d}), level);
    for (double& crossing : crossings) crossing = std::arg(turn * Complex(1, crossing) / Complex(1, -crossing));
    return crossings;
  }
  const Dense<T> a = inverse(shifted<T>(g.a, -narrowed<T>(g.point_at(anchor))));  // s = i anchor + 1 / p.
  const Dense<T> b = a * g.b;
  Frequencies crossings = level_crossings<T>({a, b, -(g.c * a), g.d - g.c * b}, level);
  for (double& crossing : crossings) crossing = anchor - 1 / crossing;
  return crossings;
}

/// A frequency to play the part of infinity: one of low gain, and if possible one that keeps G real.
template <class T>
double anchor_for(const GainCurve<T>& curve, const Points& poles, Time time, double level) {
  const auto distance_to = [&](double point) {
    double nearest = HUGE_VAL;
    for (const Complex pole : poles) nearest = std::min(nearest, std::abs(pole - point));
    return nearest;
  };
  const double anchor = time == Time::continuous                            ? HUGE_VAL
                        : distance_to(-1) >= std::min(distance_to(1), 0.01) ? pi
                                                                            : 0;
  const double gain = time == Time::continuous ? curve.at_infinity() : curve.gain_at(anchor);
  return level - gain >= std::min(clearance * level, (level - curve.lowest().gain) / 10) ? anchor
                                                                                         : curve.lowest().frequency;
}

/// At an end of the axis, if the gain there differs from the peak by no more than rounding.
template <class T>
PeakGain summit_of(const GainCurve<T>& curve, double tolerance, bool converged) {
  const double enough = curve.peak() * (1 - std::min(tolerance, 1e-14));
  double frequency = curve.gain_at(0) >= enough      ? 0
                     : curve.at_infinity() >= enough ? HUGE_VAL
                                                     : curve.highest().frequency;
  return {curve.peak(), frequency, converged};
}

template <class T>
Points bounded_poles(const Model<T>& g, bool must_be_stable) {
  // Most models are far enough from the boundary to need no Schur vectors.
  Points poles = eigenvalues<T>(operand(g.a));
  const double safe = usual_suspicion<T> * 2 * eps * size_of(g.a);
  const auto is_safe = [&](Complex pole) { return (g.is_discrete() ? 1 - std::abs(pole) : -pole.real()) > safe; };
  if (std::all_of(poles.begin(), poles.end(), is_safe)) return poles;

  const Modes<T> modes(g);
  if (must_be_stable) modes.require_stable(g.time, "the H-infinity norm");
  poles = modes.poles();
  Points marginal;
  for (std::size_t i = 0; i < poles.size(); ++i) {
    if (modes.verdicts[i] == Stability::marginal || modes.verdicts[i] == Stability::integrator)
      marginal.push_back(poles[i]);
  }
  if (marginal.empty()) return poles;
  throw Error(Failure::singular, "the gain is unbounded at the poles on the stability boundary, " +
                                     list_poles(marginal) + ", unless they cancel (see minimal_realization)");
}

}  // namespace

template <class T>
PeakGain peak_gain(const Model<T>& given, double tolerance, bool must_be_stable, bool climbs) {
  const Model<T> g = with_states_scaled(given, state_scale(given));
  const Points poles = bounded_poles(g, must_be_stable);
  if (largest(g.b) == 0 || largest(g.c) == 0) return {g.d.size() == 0 ? 0 : singular_values(g.d)[0], 0};
  GainCurve<T> curve(g);
  curve.sample(climbs ? first_frequencies(poles, g.time) : Frequencies{0, pi});
  for (int round = 0; round < most_levels; ++round) {
    if (climbs) curve.climb(tolerance);
    const double level = curve.peak() * (1 + tolerance);
    if (level == 0) return {0, 0};
    Frequencies crossings = crossings_from(g, level, anchor_for(curve, poles, g.time, level));
    std::sort(crossings.begin(), crossings.end());
    for (std::size_t i = 1, count = crossings.size(); i < count; ++i)
      crossings.push_back((crossings[i - 1] + crossings[i]) / 2);
    curve.sample(std::move(crossings), true);
    if (curve.peak() <= level) return summit_of(curve, tolerance, true);
  }
  return summit_of(curve, tolerance, false);
}

#define INSTANTIATE(T) template decltype(peak_gain<T>) peak_gain<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
