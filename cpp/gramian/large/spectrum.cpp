// The poles of a block-triangular model are those of its diagonal blocks, and each block gets its cheapest method.
#include "gramian/large/spectrum.hpp"

#include <numeric>

#include "gramian/dense/components.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/systems/descriptor.hpp"
#include "gramian/systems/modes.hpp"

namespace gramian {
namespace {

constexpr Index largest_dense_block = 400;

template <class T>
BlockOrder components_of(const Model<T>& g) {
  std::vector<Index> starts{0};
  std::vector<Index> targets;
  for (Index i = 0; i < g.states(); ++i) {
    for (const SparseRows<T>* a : {g.sparse_a, g.sparse_e}) {
      if (a != nullptr) targets.insert(targets.end(), a->columns + a->starts[i], a->columns + a->starts[i + 1]);
    }
    starts.push_back(static_cast<Index>(targets.size()));
  }
  return strong_components(starts, targets);
}

/// A and E on some states, in complex numbers.
class Block {
 public:
  template <class T>
  Block(const Model<T>& g, const std::vector<Index>& order, const std::vector<Index>& places, Range range) {
    const auto extract = [&](const SparseRows<T>& whole, SparseMatrix<Complex>& part) {
      for (Index k = range.begin; k < range.end; ++k) {
        for (Index at = whole.starts[order[k]]; at < whole.starts[order[k] + 1]; ++at) {
          const Index place = places[whole.columns[at]];
          if (place >= range.begin && place < range.end) part.add(place - range.begin, whole.values[at]);
        }
        part.end_row();
      }
      return part.square();
    };
    rows_[0] = extract(*g.sparse_a, stored_[0]);
    if (g.sparse_e != nullptr) rows_[1] = extract(*g.sparse_e, stored_[1]);
    const Dense<Complex> none(range.size(), 0);
    model_ = {{}, none, none.transpose(), {}, g.time, &rows_[0], g.sparse_e != nullptr ? &rows_[1] : nullptr};
  }
  Block(const Block&) = delete;
  Block& operator=(const Block&) = delete;

  const Model<Complex>& model() const { return model_; }

 private:
  SparseMatrix<Complex> stored_[2];
  SparseRows<Complex> rows_[2]{};
  Model<Complex> model_;
};

template <class T>
Dense<T> in_full(const SparseRows<Complex>& a) {
  Dense<T> full = Dense<T>::Zero(a.rows, a.cols);
  a.for_each([&](Index i, Index j, Complex value) { full(i, j) = narrowed<T>(value); });
  return full;
}

template <class T>
std::vector<Pole> all_poles(const Model<Complex>& block) {
  Model<T> g{in_full<T>(*block.sparse_a), Dense<T>(block.states(), 0), Dense<T>(0, block.states()), {}, block.time};
  if (block.sparse_e != nullptr) g = explicit_form(g, in_full<T>(*block.sparse_e)).model;
  SchurForm<T> form = schur<T>(operand(g.a), true);
  const std::vector<Stability> verdicts = settle_eigenvalues(form, operand(g.a), g.time);
  std::vector<Pole> poles;
  for (const Complex value : schur_eigenvalues<T>(form.t)) {
    const Stability verdict = verdicts[poles.size()];
    poles.push_back({verdict == Stability::integrator ? g.rest_point() : value, verdict});
  }
  return poles;
}

template <class T>
T diagonal_entry(const SparseRows<T>& a, Index i) {
  const auto* found = std::find(a.columns + a.starts[i], a.columns + a.starts[i + 1], i);
  return found == a.columns + a.starts[i + 1] ? T(0) : a.values[found - a.columns];
}

/// The pole of a state that is a block of its own, if it is plainly stable.
template <class T>
std::optional<Pole> lone_stable_pole(const Model<T>& g, Index i) {
  const T mass = g.sparse_e != nullptr ? diagonal_entry(*g.sparse_e, i) : T(1);
  const Complex value = diagonal_entry(*g.sparse_a, i) / mass;
  if (mass == T(0) || !(growth_of(value, g.time) < -1e-12 * std::abs(value))) return std::nullopt;
  return Pole{value, Stability::stable};
}

/// The matrix M that has the real parts of the diagonal and the magnitudes of the rest is no more stable than A. And it
/// is stable if M x < 0 for a positive x. One solve so settles flows, diffusion and binary columns.
bool is_dominated_by_diagonal(const Model<Complex>& g) {
  const SparseRows<Complex>& a = *g.sparse_a;
  SparseMatrix<double> stored;
  for (Index i = 0; i < a.rows; ++i) {
    const Complex mass = g.sparse_e != nullptr ? diagonal_entry(*g.sparse_e, i) : 1;
    if (mass == 0.0 || (g.sparse_e != nullptr && g.sparse_e->starts[i + 1] != i + 1)) return false;
    for (Index k = a.starts[i]; k < a.starts[i + 1]; ++k) {
      const Complex entry = a.values[k] / mass;
      stored.add(a.columns[k], a.columns[k] == i && !g.is_discrete() ? entry.real() : std::abs(entry));
    }
    stored.end_row();
  }
  const SparseRows<double> m = stored.square();
  const Pencil<double> pencil(m, nullptr);
  const ShiftedLu<double> lu = pencil.factor(-g.rest_point());
  if (lu.is_singular()) return false;
  const Vector x = -mapped<double>(lu.solve(operand(Dense<double>(Dense<double>::Ones(a.rows, 1)))));
  Vector bound = -g.rest_point() * x;
  m.for_each([&](Index i, Index j, double value) { bound[i] += (value + 8 * eps * std::abs(value)) * x[j]; });
  return (x.array() > 0).all() && (bound.array() < 0).all();
}

Survey survey_block(const Model<Complex>& block, Index slow_count, SurveyLimits limits) {
  const bool is_stable = is_dominated_by_diagonal(block);
  if (is_stable && slow_count == 0) return {};
  Eigenproblem problem(block);
  Survey found = is_stable ? Survey{} : survey_poles(problem, limits);
  if (slow_count == 0) return found;
  if (found.unstable_count() == 0) {  // Deflation would only add its rounding errors.
    found.poles.clear();
    problem.restore();
  }
  const std::optional<Points> slow = problem.poles_near(block.rest_point(), slow_count);
  if (!slow) {
    throw Error(Failure::no_convergence,
                "the slowest poles do not converge, since they lie too close or are too sensitive to rounding");
  }
  for (const Complex value : *slow) {
    found.poles.push_back({value, growth_of(value, block.time) < 0 ? Stability::stable : Stability::unstable});
  }
  return found;
}

/// Takes out of `poles` the last one and its copies, and returns their number.
Index take_copies(std::vector<Pole>& poles, double rest_point) {
  const Complex value = poles.back().value;
  const auto copies = std::partition(poles.begin(), poles.end(), [&](const Pole& other) {
    return std::abs(other.value - value) > 1e-4 * std::abs(value - rest_point);
  });
  const Index count = poles.end() - copies;
  poles.erase(copies, poles.end());
  return count;
}

/// For a real model, the subspace has a real basis.
template <class T>
Dense<T> basis_in(const Dense<Complex>& basis) {
  if constexpr (is_complex<T>) {
    return basis;
  } else {
    const Dense<Complex> even = orthonormalized(basis);
    return Svd<double>(beside<double>(even.real(), even.imag())).u.leftCols(basis.cols());
  }
}

/// The parts add up to the model only if A V = E V H.
template <class T>
void require_invariant(const Model<T>& g, const Dense<T>& basis, const Dense<T>& h, bool adjoint) {
  double size = 0;
  g.sparse_a->for_each([&](Index /*i*/, Index /*j*/, T value) { size = std::max(size, abs1(value)); });
  if (largest<T>(g.times_a(basis, adjoint) - g.times_e(basis, adjoint) * h) <= 1e-10 * size * largest(basis)) return;
  throw Error(Failure::no_convergence, "the unstable poles cannot be separated accurately from the rest");
}

/// The entries of a projection no longer show which of its poles lie on the boundary. Returns the change of states.
template <class T>
Dense<T> restore_verdicts(Model<T>& part, const std::vector<Pole>& known) {
  const Index k = part.states();
  Modes<T> modes(schur<T>(operand(part.a)), {});
  for (const Complex value : modes.poles()) {
    const auto is_nearer = [&](Pole x, Pole y) { return std::abs(x.value - value) < std::abs(y.value - value); };
    modes.form.slack[modes.verdicts.size()] = std::abs(growth_of(value, part.time));
    modes.verdicts.push_back(std::min_element(known.begin(), known.end(), is_nearer)->verdict);
  }
  const Model<T> turned = modes.triangular({part.a, part.b, identity<T>(k), {}, part.time});
  part = {turned.a, turned.b, part.c * turned.c, part.d, part.time};
  return turned.c;
}

}  // namespace

template <class T>
Survey sparse_poles(const Model<T>& g, Index slow_count, SurveyLimits limits) {
  const auto [order, blocks] = components_of(g);
  const std::vector<Index> places = inverse_order(order);
  Survey survey;
  for (const Range range : blocks) {
    if (const auto pole = range.size() == 1 ? lone_stable_pole(g, order[range.begin]) : std::nullopt) {
      if (slow_count > 0) survey.poles.push_back(*pole);
      continue;
    }
    poll_interrupt();
    const Block block(g, order, places, range);
    const Survey found = range.size() <= largest_dense_block + 4 * slow_count
                             ? Survey{all_poles<T>(block.model())}
                             : survey_block(block.model(), slow_count, limits);
    survey.poles.insert(survey.poles.end(), found.poles.begin(), found.poles.end());
    survey.is_complete &= found.is_complete;
  }
  return survey;
}

template <class T>
Deflation<T> deflate_poles(const Model<T>& g, const std::vector<Pole>& poles) {
  std::vector<Index> order(g.states());
  std::iota(order.begin(), order.end(), 0);
  const Block whole(g, order, order, {0, g.states()});
  Eigenproblem problem(whole.model());
  double slowest = 0;
  for (std::vector<Pole> waiting = poles; !waiting.empty();) {
    const Pole pole = waiting.back();
    const std::optional<Cluster> cluster = problem.cluster_near(pole.value, take_copies(waiting, g.rest_point()));
    if (!cluster) {
      throw Error(Failure::no_convergence, "the pole " + to_text(pole.value) + " cannot be separated from the rest");
    }
    problem.deflate(*cluster);
    if (pole.verdict == Stability::integrator) slowest = cluster->gap;
  }
  const Dense<T> right = basis_in<T>(problem.set_aside().right);
  Dense<T> left = basis_in<T>(problem.set_aside().left);
  left = left * inverse<T>(g.times_e(right).adjoint() * left);
  Model<T> part = g.projected(left, right);
  part.d.setZero();
  require_invariant(g, right, part.a, false);
  require_invariant<T>(g, left, part.a.adjoint(), true);
  Dense<T> b = g.b - g.times_e(right) * part.b;
  Dense<T> c = g.c - part.c * g.times_e(left, true).adjoint();
  const Dense<T> turn = restore_verdicts(part, poles);
  return {std::move(part), std::move(b), std::move(c), right * turn, left * turn, slowest};
}

#define INSTANTIATE(T)                                \
  template decltype(sparse_poles<T>) sparse_poles<T>; \
  template decltype(deflate_poles<T>) deflate_poles<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
