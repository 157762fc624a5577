// The gains of sections in series multiply. If the first few tilt the signal far more than the whole does, the rest
// must cancel that and lose as many digits; and in a closed loop no balancing can undo a grading of the states. So, as
// in filter design, the sections are ordered to keep the signal's shape, and each passes on a signal with a peak
// near 1.
#include <numeric>

#include "gramian/equations/solvability.hpp"
#include "gramian/systems/roots.hpp"

namespace gramian {
namespace {

constexpr std::size_t most_mirror_points = 48;

/// A section in the making. Two poles are conjugate or real.
struct Section {
  Points poles;
  Points zeros;
};

template <class T>
std::vector<Section> sections_of(const Points& zeros, const Points& poles) {
  std::vector<Section> sections;
  Points real_poles;
  for (const Complex pole : poles) {
    if (is_complex<T>) sections.push_back({{pole}, {}});
    if (!is_complex<T> && pole.imag() > 0) sections.push_back({{pole, std::conj(pole)}, {}});
    if (!is_complex<T> && pole.imag() == 0) real_poles.push_back(pole);
  }
  std::sort(real_poles.begin(), real_poles.end(), [](Complex x, Complex y) { return x.real() < y.real(); });
  for (auto pole = real_poles.begin(); pole != real_poles.end();
       pole += static_cast<Index>(sections.back().poles.size())) {
    sections.push_back({{pole, std::min(pole + 2, real_poles.end())}, {}});
  }
  // A zero goes to the nearest poles with room for it, which keeps the gain of each section moderate.
  const auto place = [&](const Points& group) {
    const auto distance = [&](const Section& section) {
      const bool has_room = section.zeros.size() + group.size() <= section.poles.size();
      return has_room ? std::min(std::abs(group[0] - section.poles[0]), std::numeric_limits<double>::max()) : HUGE_VAL;
    };
    Points& own = std::min_element(sections.begin(), sections.end(), [&](const Section& x, const Section& y) {
                    return distance(x) < distance(y);
                  })->zeros;
    own.insert(own.end(), group.begin(), group.end());
  };
  for (const Complex zero : zeros) {
    if (!is_complex<T> && zero.imag() > 0) place({zero, std::conj(zero)});
  }
  for (const Complex zero : zeros) {
    if (is_complex<T> || zero.imag() == 0) place({zero});
  }
  return sections;
}

/// With two poles, the states are `rate` u / den and (s - a11) u / den. Roots are subtracted before they are
/// multiplied.
template <class T>
Model<T> realized(const Section& section) {
  const auto n = static_cast<Index>(section.poles.size());
  const Points& zeros = section.zeros;
  const Complex first = section.poles.front();
  const Complex last = section.poles.back();
  Model<T> g{Dense<T>::Zero(n, n), Dense<T>::Zero(n, 1), Dense<T>(1, n),
             Dense<T>::Constant(1, 1, zeros.size() == section.poles.size() ? 1 : 0)};
  g.a(0, 0) = narrowed<T>(first);
  g.a(n - 1, n - 1) = narrowed<T>(last);
  g.b(n - 1) = 1;
  Complex at_first = 1;
  for (const Complex zero : zeros) at_first *= g.a(0, 0) - zero;
  if (n == 1) {
    g.c(0) = narrowed<T>(at_first);
    return g;
  }
  const double height = first.imag();
  const double rate = height > 0                                    ? height
                      : std::abs(first - last) + std::abs(last) > 0 ? std::abs(first - last) + std::abs(last)
                                                                    : 1;
  g.a(0, 1) = rate;
  g.a(1, 0) = -height;
  g.c(0) = (at_first.real() - std::real(g.d(0)) * height * height) / rate;
  g.c(1) = zeros.size() == 2 ? ((first - zeros[0]) + (last - zeros[1])).real() : static_cast<double>(zeros.size());
  return g;
}

/// The mirror images of poles in the stability boundary, or beyond it. The response there is about that at its peaks
/// and corners, and is finite.
Points mirror_points(Points poles, Time time) {
  const double rest = time == Time::discrete ? 1 : 0;
  std::sort(poles.begin(), poles.end(), [&](Complex x, Complex y) { return std::abs(x - rest) < std::abs(y - rest); });
  Points points;
  for (std::size_t k = 0; k < poles.size(); k += 1 + poles.size() / most_mirror_points) {
    if (poles[k] == rest) continue;
    const double depth = 2.17 * std::max(std::abs(growth_of(poles[k], time)), 1e-4 * std::abs(poles[k] - rest));
    points.push_back(poles[k] + (time == Time::discrete ? std::polar(depth, std::arg(poles[k])) : Complex(depth)));
  }
  if (points.empty()) points.emplace_back(rest + 1);
  return points;
}

/// The binary logarithm of the gain at each point.
Vector gain_bits(const Section& section, const Points& points) {
  Vector bits = Vector::Zero(static_cast<Index>(points.size()));
  for (Index k = 0; k < bits.size(); ++k) {
    const auto bits_from = [&](Complex root) {
      return std::log2(std::max(std::abs(points[k] - root), 1e-4 * std::abs(points[k] - section.poles[0])) +
                       safe_minimum<double>);
    };
    for (const Complex zero : section.zeros) bits[k] += bits_from(zero);
    for (const Complex pole : section.poles) bits[k] -= bits_from(pole);
  }
  return bits;
}

/// Each in turn is the one after which the signal is shaped most like its share of the whole.
std::vector<std::size_t> steadiest_order(const std::vector<Vector>& bits) {
  Vector share = Vector::Zero(bits.empty() ? 0 : bits[0].size());
  for (const Vector& own : bits) share += own / static_cast<double>(bits.size());
  Vector tilt = Vector::Zero(share.size());
  std::vector<std::size_t> order(bits.size());
  std::iota(order.begin(), order.end(), 0);
  for (auto next = order.begin(); next != order.end(); ++next) {
    tilt -= share;
    const auto spread = [&](std::size_t k) {
      return std::floor((tilt + bits[k]).maxCoeff() - (tilt + bits[k]).minCoeff());
    };
    const auto best =
        std::min_element(next, order.end(), [&](std::size_t x, std::size_t y) { return spread(x) < spread(y); });
    std::rotate(next, best, best + 1);
    tilt += bits[*next];
  }
  return order;
}

/// Whether the zeros cancel the poles, but for rounding. C would then be noise, which no later step can tell.
bool is_constant(const Points& zeros, const Points& poles, const Points& points, Time time) {
  const Complex rest = time == Time::discrete ? 1 : 0;
  const auto at_rest = [&](const Points& roots) { return std::count(roots.begin(), roots.end(), rest); };
  if (zeros.size() != poles.size() || at_rest(zeros) != at_rest(poles)) return false;
  return std::all_of(points.begin(), points.end(), [&](Complex point) {
    Complex ratio = 1;
    double sensitivity = 0;
    for (std::size_t k = 0; k < poles.size(); ++k) {
      ratio *= (point - zeros[k]) / (point - poles[k]);
      sensitivity += 1 + std::abs(poles[k] / (point - poles[k]));
    }
    return std::abs(ratio - 1.0) <= 20 * eps * sensitivity;
  });
}

}  // namespace

template <class T>
Model<T> cascade(const Numerator& numerator, const Points& poles, Time time) {
  const std::vector<Section> sections = sections_of<T>(numerator.zeros, poles);
  const Points points = mirror_points(poles, time);
  std::vector<Vector> bits;
  bits.reserve(sections.size());
  for (const Section& section : sections) bits.push_back(gain_bits(section, points));

  const auto n = static_cast<Index>(poles.size());
  Model<T> g{Dense<T>::Zero(n, n), Dense<T>::Zero(n, 1), Dense<T>::Zero(1, n), Dense<T>::Ones(1, 1)};
  Vector signal_bits = Vector::Zero(static_cast<Index>(points.size()));
  int exponent = 0;
  Index end = n;  // The first section has the last states, so that A is upper triangular.
  for (const std::size_t k : steadiest_order(bits)) {
    const Model<T> next = realized<T>(sections[k]);
    const Index size = next.states();
    end -= size;
    g.a.middleRows(end, size) = next.b * g.c;
    g.a.block(end, end, size, size) = next.a;
    g.b.middleRows(end, size) = next.b * g.d;
    g.c *= next.d(0);
    g.c.middleCols(end, size) = next.c;
    g.d *= next.d(0);
    signal_bits += bits[k];
    const int step = static_cast<int>(std::lround(signal_bits.maxCoeff())) - exponent;
    for (Dense<T>* part : {&g.c, &g.d}) shift_exponent(view(*part), -step);
    exponent += step;
  }
  const Complex gain(std::ldexp(numerator.gain.real(), exponent), std::ldexp(numerator.gain.imag(), exponent));
  g.c *= narrowed<T>(gain);
  g.d *= narrowed<T>(gain);
  if (is_constant(numerator.zeros, poles, points, time)) g.c.setZero();
  return g;
}

#define INSTANTIATE(T) template decltype(cascade<T>) cascade<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
