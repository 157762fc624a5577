#include "gramian/systems/roots.hpp"

#include "gramian/algebra/polynomials.hpp"
#include "gramian/systems/frequency.hpp"
#include "gramian/systems/zeros.hpp"

namespace gramian {
namespace {

constexpr double convincing_misfit = 1e-10;

double distance_to_nearest(Complex point, const Points& poles) {
  double nearest = HUGE_VAL;
  for (const Complex pole : poles) nearest = std::min(nearest, std::abs(pole - point));
  return nearest;
}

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
    const double wanted = rate * (0.617 + 0.137 * static_cast<double>(k));
    const double frequency = g.is_discrete() ? std::min(wanted, 2.1 + 0.1 * static_cast<double>(k)) : wanted;
    points.push_back(
        std::max({g.point_at(frequency), g.point_at(0.97 * frequency), g.point_at(0.91 * frequency)},
                 [&](Complex x, Complex y) { return distance_to_nearest(x, poles) < distance_to_nearest(y, poles); }));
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

/// D, C B, C A B, and so on. The first that is not zero is the gain: exactly for plain entries, but it may be noise.
template <class T>
T markov_parameter(const Model<T>& g, std::size_t index) {
  if (index == 0) return g.d(0);
  Dense<T> reached = g.b;
  for (std::size_t k = 1; k < index; ++k) reached = g.a * reached;
  return (g.c * reached)(0);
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
        least_misfit = misfit;
        if (misfit <= convincing_misfit) break;
      }
    }
  }
  return result;
}

#define INSTANTIATE(T) template decltype(numerators<T>) numerators<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
