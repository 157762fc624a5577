#include "gramian/systems/roots.hpp"

#include "gramian/algebra/polynomials.hpp"
#include "gramian/systems/frequency.hpp"
#include "gramian/systems/zeros.hpp"

namespace gramian {
namespace {

constexpr double convincing_misfit = 1e-10;

/// Points on the time scales of the poles, and well away from all of them.
template <class T>
Points probe_points(const Model<T>& g, const Points& poles) {
  std::vector<double> rates;
  for (const Complex pole : poles) {
    if (pole != g.rest_point()) rates.push_back(std::abs(pole - g.rest_point()));
  }
  std::sort(rates.begin(), rates.end());
  if (rates.empty()) rates.push_back(1);
  Points points;
  constexpr std::size_t count = 8;
  for (std::size_t k = 0; k < count; ++k) {
    const double rate = std::max(rates[k * (rates.size() - 1) / (count - 1)], 1e-8 * g.rest_point());
    const double frequency = rate * (0.61 + 0.13 * static_cast<double>(k));
    points.push_back(g.point_at(g.is_discrete() ? std::min(frequency, 2.1 + 0.1 * static_cast<double>(k)) : frequency));
  }
  return points;
}

std::vector<std::vector<Complex>> linear_factors(const Points& roots) {
  std::vector<std::vector<Complex>> factors;
  for (const Complex root : roots) factors.push_back({1, -root});
  return factors;
}

/// The leading coefficient may be far below its own rounding error, so the gain comes from the response where that is
/// largest. Returns the misfit at the other points too.
std::pair<Complex, double> fitted_gain(const Points& zeros, const Points& poles, const Points& points,
                                       const Dense<Complex>& values) {
  Index best = 0;
  const double peak = values.cwiseAbs().col(0).maxCoeff(&best);
  if (peak == 0) return {0, 0};
  FactoredRatio ratio{linear_factors(poles), linear_factors(zeros)};
  ratio.numerators.push_back({values(best)});
  const Complex gain = ratio.at(points[best]);
  ratio = {linear_factors(zeros), linear_factors(poles)};
  ratio.numerators.push_back({gain});
  double misfit = 0;
  for (Index k = 0; k < values.rows(); ++k) misfit = std::max(misfit, std::abs(ratio.at(points[k]) - values(k)) / peak);
  return {gain, misfit};
}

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

/// D, C B, C A B, and so on. The first that is not zero is the gain: exactly for plain entries, but it may be noise.
template <class T>
T markov_parameter(const Model<T>& g, std::size_t index) {
  if (index == 0) return g.d(0);
  Dense<T> reached = g.b;
  for (std::size_t k = 1; k < index; ++k) reached = g.a * reached;
  return (g.c * reached)(0);
}

/// A point in the unstable region, as far from rest as the median pole.
Complex typical_point(const Points& poles, double rest) {
  std::vector<double> rates{0};
  for (const Complex pole : poles) rates.push_back(std::abs(pole - rest));
  std::sort(rates.begin(), rates.end());
  const double median = rates[rates.size() / 2];
  return rest + Complex(0.61, 0.83) * (median > 0 ? median : 1);
}

}  // namespace

template <class T>
std::vector<Numerator> numerators(const Model<T>& g, const Points& poles) {
  const Points points = probe_points(g, poles);
  const Dense<Complex> values = TransferFunction<T>(g).at(points).transpose();
  std::vector<Numerator> result;
  for (Index i = 0; i < g.outputs(); ++i) {
    for (Index j = 0; j < g.inputs(); ++j) {
      const Model<T> entry{g.a, g.b.col(j), g.c.row(i), g.d.block(i, j, 1, 1), g.time};
      const Dense<Complex> response = values.col(i * g.inputs() + j).array() + Complex(g.d(i, j));
      Numerator& best = result.emplace_back();
      double least_misfit = HUGE_VAL;
      // Where the response shows that a coupling was misjudged, the other opinions are heard.
      for (const double rounding : {1e-13, 1e-15, 1e-11}) {
        Zeros zeros = invariant_zeros(entry, rounding);
        if (zeros.rank == 0 && rounding == 1e-13) least_misfit = 1e-3;  // What is left may be rounding error alone.
        if (zeros.rank == 0) continue;
        const auto [gain, misfit] = fitted_gain(zeros.values, poles, points, response);
        if (!(misfit < least_misfit / 10)) continue;
        const T direct = markov_parameter(entry, poles.size() - zeros.values.size());
        best = {std::move(zeros.values), std::abs(gain - direct) < 1e-13 * std::abs(gain) ? direct : narrowed<T>(gain)};
        if ((least_misfit = misfit) <= convincing_misfit) break;
      }
    }
  }
  return result;
}

/// The gains of sections in series multiply, and in a closed loop no balancing can undo that grading. So each section
/// passes on a signal of size 1, on the time scale of the poles.
template <class T>
Model<T> cascade(const Numerator& numerator, const Points& poles, Time time) {
  const auto n = static_cast<Index>(poles.size());
  Model<T> g{Dense<T>::Zero(n, n), Dense<T>::Zero(n, 1), Dense<T>::Zero(1, n), Dense<T>::Ones(1, 1)};
  const Complex point = typical_point(poles, time == Time::discrete ? 1 : 0);
  double signal = 1;
  int exponent = 0;
  Index end = n;  // The first section has the last states, so that A is upper triangular.
  for (const Section& section : sections_of<T>(numerator.zeros, poles)) {
    const Model<T> next = realized<T>(section);
    const Index size = next.states();
    end -= size;
    g.a.middleRows(end, size) = next.b * g.c;
    g.a.block(end, end, size, size) = next.a;
    g.b.middleRows(end, size) = next.b * g.d;
    g.c *= next.d(0);
    g.c.middleCols(end, size) = next.c;
    g.d *= next.d(0);
    for (const Complex zero : section.zeros) signal *= std::abs(point - zero);
    for (const Complex pole : section.poles) signal /= std::abs(point - pole);
    const double unit = std::isnormal(signal) ? unit_scale(signal) : 1;
    signal = std::isnormal(signal) ? signal * unit : 1;
    exponent -= std::ilogb(unit);
    g.c *= unit;
    g.d *= unit;
  }
  const Complex gain(std::ldexp(numerator.gain.real(), exponent), std::ldexp(numerator.gain.imag(), exponent));
  g.c *= narrowed<T>(gain);
  g.d *= narrowed<T>(gain);
  return g;
}

#define INSTANTIATE(T)                            \
  template decltype(numerators<T>) numerators<T>; \
  template decltype(cascade<T>) cascade<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
