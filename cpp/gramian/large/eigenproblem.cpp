#include "gramian/large/eigenproblem.hpp"

#include "gramian/large/mass.hpp"
#include "gramian/runtime/float_mode.hpp"

namespace gramian {
namespace {

constexpr Index largest_cluster = 8;
constexpr int most_cycles = 100;
constexpr int most_cycles_on_spec = 8;
constexpr int most_shifts = 20;

/// The number of values before the first gap; zero if there is none.
Index count_apart(const Points& values) {
  for (Index count = 1; count <= largest_cluster; ++count) {
    if (std::abs(values[count]) < 0.8 * std::abs(values[count - 1])) return count;
  }
  return 0;
}

bool converge(KrylovSchur& iteration, Index count, int cycles) {
  for (; cycles > 0 && !iteration.has_converged(count); --cycles) iteration.cycle();
  return iteration.has_converged(count);
}

Index width_for(Index count) { return std::clamp<Index>(count, 2, largest_cluster); }

Points poles_from(const Points& values, Complex shift, Index count) {
  Points poles;
  for (Index k = 0; k < count && values[k] != 0.0; ++k) poles.push_back(shift + 1.0 / values[k]);
  return poles;
}

/// The largest entry of |W|^H |A| |V|.
double sensitivity_to(const SparseRows<Complex>& a, const Cluster& cluster) {
  const Vector left = cluster.left.cwiseAbs().rowwise().maxCoeff();
  const Vector right = cluster.right.cwiseAbs().rowwise().maxCoeff();
  double sum = 0;
  a.for_each([&](Index i, Index j, Complex value) { sum += left[i] * abs1(value) * right[j]; });
  return sum;
}

}  // namespace

struct Eigenproblem::Search {
  Complex shift;
  ShiftedLu<Complex> lu;
  std::unique_ptr<KrylovSchur> iteration;
  Index count = 0;
  double gap = 0;
};

Eigenproblem::Eigenproblem(const Model<Complex>& g)
    : g_(g),
      pencil_(*g.sparse_a, g.sparse_e),
      rate_(fastest_rate(g)),
      aside_{Dense<Complex>(g.states(), 0), Dense<Complex>(g.states(), 0)} {}

Dense<Complex> Eigenproblem::deflated(Dense<Complex> x, bool adjoint) const {
  const auto& [along, measure] = adjoint ? std::tie(aside_.left, aside_.right) : std::tie(aside_.right, aside_.left);
  if (along.cols() > 0) x -= along * (measure.adjoint() * g_.times_e(x, adjoint));
  return x;
}

void Eigenproblem::deflate(const Cluster& cluster) {
  aside_ = {beside<Complex>(aside_.right, cluster.right), beside<Complex>(aside_.left, cluster.left), cluster.gap};
}

Dense<Complex> Eigenproblem::inverted(const ShiftedLu<Complex>& lu, const Dense<Complex>& x, bool adjoint) const {
  const FlushSubnormals flush(is_moderate(rate_));
  const Dense<Complex> side = g_.times_e(deflated(x, adjoint), adjoint);
  return deflated(mapped<Complex>(lu.solve(operand(side), adjoint)), adjoint);
}

/// After its first cycle.
std::unique_ptr<KrylovSchur> Eigenproblem::iteration(const ShiftedLu<Complex>& lu, Index count, bool adjoint) const {
  const auto apply = [this, &lu, adjoint](const Dense<Complex>& x) { return inverted(lu, x, adjoint); };
  auto started =
      std::make_unique<KrylovSchur>(apply, g_.states(), count > 0 ? count : largest_cluster, width_for(count));
  started->cycle();
  return started;
}

/// In positions and velocities the operator is far from normal, and its estimates never settle. Its square is not.
std::optional<Points> Eigenproblem::poles_by_square(const Search& search) const {
  const auto twice = [&](const Dense<Complex>& x) { return inverted(search.lu, inverted(search.lu, x, false), false); };
  KrylovSchur square(twice, g_.states(), search.count, width_for(search.count));
  square.cycle();
  if (!converge(square, search.count, most_cycles)) return std::nullopt;
  const Dense<Complex> basis = square.basis(search.count);
  const Dense<Complex> image = inverted(search.lu, basis, false);
  const Dense<Complex> h = basis.adjoint() * image;
  if (size_of<Complex>(image - basis * h) > 1e-6 * size_of(h)) return std::nullopt;
  return poles_from(eigenvalues<Complex>(operand(h)), search.shift, search.count);
}

/// A shift right on a pole would drown the others in rounding errors, and on a defective pole even that one. So it
/// backs off to a share of the gap.
auto Eigenproblem::search_near(Complex target, Index count) const -> std::unique_ptr<Search> {
  auto search = std::make_unique<Search>();
  double offset = std::max(1e-6 * std::abs(target - g_.rest_point()), eps * rate_);
  for (int attempt = 0; attempt < most_shifts; ++attempt) {
    search->shift = target + offset;
    search->lu = pencil_.factor(-search->shift);
    if (search->lu.is_singular()) {
      offset *= 10;
      continue;
    }
    search->iteration.reset();
    search->iteration = iteration(search->lu, count, false);
    const Points values = search->iteration->values();
    const double norm = search->iteration->norm();
    search->count = count > 0 ? count : count_apart(values);
    const double next = std::abs(values[search->count]);
    search->gap = next > 0 ? std::min(std::abs(offset + 1.0 / values[search->count]), rate_) : rate_;
    if (next * offset > 3 || norm * search->gap > 1e7) {  // The gap may be mere rounding error, and too small.
      offset = std::max(30 * offset, search->gap / 100);
    } else if (norm * search->gap < 1e4 || offset > search->gap / 5) {
      return search->count > 0 ? std::move(search) : nullptr;
    } else {
      offset = std::clamp(10 * offset, search->gap / 100, search->gap / 3);
    }
  }
  return nullptr;
}

/// Poles that crowd together far from the target look alike from there. So the shift then moves up to them.
std::optional<Points> Eigenproblem::poles_near(Complex target, Index count) const {
  for (int attempt = 0; attempt < most_shifts; ++attempt) {
    const auto search = search_near(target, count);
    if (!search) break;
    const auto estimates = [&] { return poles_from(search->iteration->values(), search->shift, count); };
    if (converge(*search->iteration, count, most_cycles_on_spec)) return estimates();
    const Points rough = estimates();
    if (rough.empty() || std::abs(rough[0] - target) <= 4 * std::abs(rough.back() - rough[0])) {
      return converge(*search->iteration, count, most_cycles) ? estimates() : poles_by_square(*search);
    }
    target += 0.9 * (rough[0] - target).real();
  }
  return std::nullopt;
}

std::optional<Cluster> Eigenproblem::cluster_near(Complex target, Index count) const {
  const auto search = search_near(target, count);
  const int cycles = count > 0 ? most_cycles : most_cycles_on_spec;
  if (!search || !converge(*search->iteration, search->count, cycles)) return std::nullopt;
  const Dense<Complex> right = search->iteration->basis(search->count);
  search->iteration.reset();  // Two bases need not be held at once.
  search->iteration = iteration(search->lu, search->count, true);
  if (!converge(*search->iteration, search->count, cycles)) return std::nullopt;
  const Dense<Complex> left = search->iteration->basis(search->count);
  Cluster cluster{right, left * inverse<Complex>(g_.times_e(right).adjoint() * left), search->gap};
  // A pole this sensitive is an artefact of rounding, of which a long chain of stages has many.
  const bool is_sound = size_of(g_.times_e(cluster.left, true)) < 1e12;
  return is_sound ? std::optional(std::move(cluster)) : std::nullopt;
}

std::vector<Pole> Eigenproblem::judge(const Cluster& cluster) const {
  const Dense<Complex> a = cluster.left.adjoint() * g_.times_a(cluster.right);
  const double rounding = std::min(8 * eps * sensitivity_to(*g_.sparse_a, cluster), 1e-12 * rate_);
  const auto could_be_pole = [&](Complex z) { return singular_values(shifted<Complex>(a, -z)).minCoeff() <= rounding; };
  std::vector<Pole> poles;
  for (const Complex value : eigenvalues<Complex>(operand(a))) {
    const auto could_reach = [&](Complex z) { return could_be_pole(z) && could_be_pole((z + value) / 2.0); };
    const Complex edge = nearest_on_boundary(value, g_.time);
    if (could_reach(g_.rest_point())) {
      poles.push_back({g_.rest_point(), Stability::integrator});
    } else if (could_reach(edge)) {
      poles.push_back({edge, Stability::marginal});
    } else {
      poles.push_back({value, growth_of(value, g_.time) < 0 ? Stability::stable : Stability::unstable});
    }
  }
  return poles;
}

}  // namespace gramian
