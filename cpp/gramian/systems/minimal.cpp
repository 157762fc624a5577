// The staircase form is quick to prove a model minimal, but unreliable at telling what to drop. That is decided for
// one cluster of poles at a time, at the end of the Schur form, where the cluster's rows of B say how well it is
// reached (Varga 1981).
#include "gramian/systems/minimal.hpp"

#include <memory>
#include <numeric>

#include "gramian/dense/shifted_hessenberg.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/blocks.hpp"
#include "gramian/systems/frequency.hpp"
#include "gramian/systems/modes.hpp"
#include "gramian/systems/scaling.hpp"
#include "gramian/systems/staircase.hpp"

namespace gramian {
namespace {

constexpr double assumed_rounding = 1e-13;
constexpr double cluster_widths[] = {1e-6, 1e-3, 0.05};  // Rounding splits a multiple pole the wider, the higher it is.
constexpr Index largest_restored_pole = 150;

/// The states that a path of nonzero entries leads to from a nonzero row of B.
template <class T>
std::vector<bool> states_fed(Operand<T> a, Operand<T> b) {
  std::vector<bool> is_fed(a.rows);
  std::vector<Index> fed;
  const auto follow = [&](Operand<T> links, Index j) {
    for (Index i = 0; i < a.rows; ++i) {
      if (is_fed[i] || links(i, j) == T(0)) continue;
      is_fed[i] = true;
      fed.push_back(i);
    }
  };
  for (Index j = 0; j < b.cols; ++j) follow(b, j);
  for (std::size_t k = 0; k < fed.size() && fed.size() < is_fed.size(); ++k) follow(a, fed[k]);
  return is_fed;
}

template <class T>
Model<T> without_unconnected_states(Model<T> g) {
  const std::vector<bool> is_fed = states_fed(operand(g.a), operand(g.b));
  poll_interrupt();
  const std::vector<bool> is_seen = states_fed(operand(g.a).adjoint(), operand(g.c).adjoint());
  std::vector<Index> order(g.states());
  std::iota(order.begin(), order.end(), 0);
  const Index kept =
      std::stable_partition(order.begin(), order.end(), [&](Index i) { return is_fed[i] && is_seen[i]; }) -
      order.begin();
  if (kept == g.states()) return g;
  for (Dense<T>* part : {&g.a, &g.b}) permute_rows(view(*part), order);
  for (Dense<T>* part : {&g.a, &g.c}) permute_columns(view(*part), order);
  return g.states_in({0, kept});
}

template <class T>
bool is_plainly_minimal(const Model<T>& g, double tolerance) {
  const double doubtful = std::max(tolerance, weak_coupling);
  bool is_complete[2];
  parallel_ranges(2, 1, volume(g.a.size(), g.states()) / 4, [&](Range sides) {
    for (Index side = sides.begin; side < sides.end; ++side) {
      const auto stairs = Staircase<T>::of(side == 0 ? g : g.adjoint(), assumed_rounding, 1e3 * eps * g.rest_point());
      is_complete[side] = stairs.dimension() == g.states() && stairs.weakest > doubtful;
    }
  });
  return is_complete[0] && is_complete[1];
}

/// The adjoint with its states in reverse, which is upper triangular again.
template <class T>
Model<T> flipped_adjoint(const Model<T>& g) {
  Model<T> dual = g.adjoint();
  dual.a.reverseInPlace();
  dual.b.colwise().reverseInPlace();
  dual.c.rowwise().reverseInPlace();
  return dual;
}

/// C (sI - A)^-1 B for a Hessenberg A.
template <class T>
Dense<Complex> value_at(const Model<T>& g, Complex point) {
  Dense<Complex> x = -g.b.transpose().template cast<Complex>();
  if (g.states() > 0) solve_shifted_hessenberg<T>(view(g.a), &point, 1, view(x));
  return g.c.template cast<Complex>() * x.transpose();
}

/// Drops unreachable states from a model in Schur form. Turned round, it drops unobservable ones.
template <class T>
class Pruning {
 public:
  Pruning(const Model<T>& original, double tolerance)
      : tolerance_(tolerance),
        exact_(original),
        rounded_(original.perturbed(assumed_rounding)),
        g_(Modes<T>(original).triangular(original)) {}

  void run() {
    for (int side = 0; side < 2; ++side) {
      Index narrower_clusters = -1;
      for (const double width : cluster_widths) {
        if (find_clusters(width) != narrower_clusters) prune_clusters();
        narrower_clusters = find_clusters(width);
      }
      g_ = flipped_adjoint(g_);
      is_turned_ = !is_turned_;
    }
  }

  const Model<T>& model() const { return g_; }

 private:
  double rate_of(Complex pole) const { return std::abs(pole - g_.rest_point()); }

  /// Gives poles one label if a chain of near neighbours joins them, conjugates included. Returns the number of labels.
  Index find_clusters(double width) {
    const Points poles = schur_eigenvalues<T>(view(g_.a));
    const auto are_near = [&](Complex x, Complex y) {
      const double gap = is_complex<T> ? std::abs(x - y) : std::min(std::abs(x - y), std::abs(x - std::conj(y)));
      return gap <= width * std::max(rate_of(x), rate_of(y)) + 1e3 * eps * g_.rest_point();
    };
    labels_.assign(poles.size(), -1);
    Index count = 0;
    for (std::size_t seed = 0; seed < poles.size(); ++seed) {
      if (labels_[seed] >= 0) continue;
      labels_[seed] = count;
      for (std::vector<std::size_t> open{seed}; !open.empty();) {
        const Complex pole = poles[open.back()];
        open.pop_back();
        for (std::size_t i = seed; i < poles.size(); ++i) {
          if (labels_[i] < 0 && are_near(pole, poles[i])) labels_[open.emplace_back(i)] = count;
        }
      }
      ++count;
    }
    return count;
  }

  void prune_clusters() {
    const Index count = labels_.empty() ? 0 : 1 + *std::max_element(labels_.begin(), labels_.end());
    for (Index label = count - 1; label >= 0; --label) {
      poll_interrupt();
      if (const auto cluster = move_to_end(label)) prune(*cluster);
    }
  }

  /// Nothing if the cluster cannot be told from a neighbour. A wider one will then hold both.
  std::optional<Range> move_to_end(Index label) {
    const Index n = g_.states();
    const auto others = std::make_unique<bool[]>(n);
    for (Index i = 0; i < n; ++i) others[i] = labels_[i] != label;
    if (std::is_sorted(others.get(), others.get() + n, std::greater<>()))
      return Range{std::count(others.get(), others.get() + n, true), n};
    Dense<T> t = g_.a;
    Dense<T> links = above<T>(g_.b.adjoint(), g_.c);
    try {
      const Index first = reorder_schur<T>(view(t), view(links), others.get());
      g_ = {std::move(t), links.topRows(g_.inputs()).adjoint(), links.bottomRows(g_.outputs()), g_.d, g_.time};
      std::stable_partition(labels_.begin(), labels_.end(), [&](Index own) { return own != label; });
      return Range{first, n};
    } catch (const Error&) {
      return std::nullopt;
    }
  }

  /// Proposes ever fewer states for dropping, until the response allows it.
  void prune(Range cluster) {
    const Model<T> own = g_.states_in(cluster);
    const double loosest = std::max(tolerance_, weak_coupling);
    if (largest(own.b) <= loosest && keep_only(cluster, Dense<T>(cluster.size(), 0))) return;
    if (cluster.size() == 1) return;
    const T center = own.a.trace() / static_cast<double>(cluster.size());
    const Dense<T> a = shifted<T>(own.a, -center);
    Index refused = 0;
    for (const double tolerance : {loosest, 1e-7, 1e-10, 1e-13}) {
      const Staircase<T> stairs(operand(a), unit_scale(largest(own.b)) * own.b, tolerance, time_scale(center));
      if (stairs.dimension() == cluster.size()) return;
      if (stairs.dimension() > std::exchange(refused, stairs.dimension()) && keep_only(cluster, stairs.basis)) return;
    }
  }

  bool keep_only(Range cluster, const Dense<T>& basis) {
    const Range kept{cluster.begin, cluster.begin + basis.cols()};
    Model<T> smaller = g_;
    if (kept.size() > 0) rotate_states(smaller, cluster, completed_basis(basis));
    smaller = smaller.states_in({0, kept.end});
    const Points poles = schur_eigenvalues<T>(view(g_.a).block(cluster, cluster));
    const bool is_one_pole = std::all_of(poles.begin(), poles.end(), [&](Complex pole) { return pole == poles[0]; });
    if (is_one_pole && kept.size() <= largest_restored_pole) {
      restore_multiple_pole(smaller, kept, narrowed<T>(poles[0]));
    } else if (kept.size() > 0) {
      const SchurForm<T> form = schur<T>(view(smaller.a).block(kept, kept));
      rotate_states(smaller, kept, dense<T>(form.z));
      copy(form.t, view(smaller.a).block(kept, kept));
    }
    const auto by_rate = [&](Complex x, Complex y) { return rate_of(x) < rate_of(y); };
    const auto [slowest, fastest] = std::minmax_element(poles.begin(), poles.end(), by_rate);
    if (!responds_alike(smaller, *slowest) ||
        (rate_of(*fastest) > 2 * rate_of(*slowest) && !responds_alike(smaller, *fastest)))
      return false;
    g_ = std::move(smaller);
    labels_.resize(kept.end);
    return true;
  }

  /// An integrator has no rate, and takes that of the slowest other pole.
  double time_scale(Complex pole) const {
    if (rate_of(pole) > 0) return rate_of(pole);
    double rate = 0;
    for (const Complex other : schur_eigenvalues<T>(view(g_.a))) {
      if (rate_of(other) > 0 && (rate == 0 || rate_of(other) < rate)) rate = rate_of(other);
    }
    return rate > 0 ? rate : largest(g_.a) > 0 ? largest(g_.a) : 1;
  }

  double frequency_near(Complex pole) const {
    const double rate = time_scale(pole);
    const Complex mode = g_.is_discrete() && pole != 0.0 ? std::log(pole) : pole;
    const double damping = std::abs(mode.real() / mode.imag());
    if (damping < 0.1 && damping > 1e-7)
      return mode.imag() + std::abs(mode.real()) / 3;  // A resonance shows at its peak.
    const double frequency = (is_complex<T> && pole.imag() < 0 ? -1.13 : 1.13) * rate;
    return g_.is_discrete() ? std::clamp(frequency, -2.3, 2.3) : frequency;
  }

  bool responds_alike(const Model<T>& smaller, Complex pole) {
    const Complex point = g_.point_at(frequency_near(pole));
    const auto original_at = [&](TransferFunction<T>& function) -> Dense<Complex> {
      const Dense<Complex> entries = function.at({is_turned_ ? std::conj(point) : point});
      if (is_turned_) return Eigen::Map<const Dense<Complex>>(entries.data(), g_.outputs(), g_.inputs()).conjugate();
      return Eigen::Map<const Dense<Complex>>(entries.data(), g_.inputs(), g_.outputs()).transpose();
    };
    const Dense<Complex> exact = original_at(exact_);
    const Dense<Complex> rounded = original_at(rounded_);
    const Dense<Complex> before = value_at(g_, point);
    const Dense<Complex> after = value_at(smaller, point);
    const Dense<double> sizes = exact.cwiseAbs();
    const double noise = 10 * largest<Complex>(rounded - exact) + 2 * largest<Complex>(before - exact);
    for (Index j = 0; j < exact.cols(); ++j) {
      for (Index i = 0; i < exact.rows(); ++i) {
        const double scale = std::min(sizes.row(i).maxCoeff(), sizes.col(j).maxCoeff());
        const double change = std::min(std::abs(after(i, j) - before(i, j)), std::abs(after(i, j) - exact(i, j)));
        if (!(change <= tolerance_ * scale + noise)) return false;
      }
    }
    return true;
  }

  double tolerance_;
  TransferFunction<T> exact_;
  TransferFunction<T> rounded_;
  Model<T> g_;
  std::vector<Index> labels_;
  bool is_turned_ = false;
};

}  // namespace

template <class T>
std::optional<Model<T>> minimal_realization(const Model<T>& g, double tolerance, bool thorough) {
  const Model<T> connected = without_unconnected_states(g);
  if (connected.states() > 0) {
    const Normalized<T> units(connected);
    poll_interrupt();
    if (thorough || !is_plainly_minimal(units.model, tolerance)) {
      Pruning<T> pruning(units.model, tolerance);
      pruning.run();
      if (pruning.model().states() < connected.states()) return units.restored(pruning.model());
    }
  }
  return connected.states() < g.states() ? std::optional(connected) : std::nullopt;
}

#define INSTANTIATE(T) template decltype(minimal_realization<T>) minimal_realization<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
