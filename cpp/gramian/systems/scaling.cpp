// Balancing A alone can blow up B and C, where A is nearly reducible. So the loop from C back to B is closed through
// one more state, with a gain that makes it as strong as A, and the whole is balanced again while that helps.
#include "gramian/systems/scaling.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/dense/vectors.hpp"

namespace gramian {
namespace {

constexpr int most_rounds = 30;
constexpr double least_useful_spread = 32;

/// The magnitudes of [A b; c 0], where b and c are the sizes of the rows of B and the columns of C.
class Loop {
 public:
  template <class T>
  explicit Loop(const Model<T>& g) : n_(g.states()), sizes_(n_ + 1, n_ + 1), scale_(Vector::Ones(n_)) {
    sizes_.col(n_).setZero();
    sizes_.row(n_).setZero();
    const Vector inputs = column_units(g.b);
    const Vector outputs = column_units<T>(g.c.adjoint());
    for (Index j = 0; j < n_; ++j) {
      for (Index i = 0; i < n_; ++i) sizes_(i, j) = abs1(g.a(i, j));
      if (g.is_discrete()) sizes_(j, j) = abs1(g.a(j, j) - 1.0);  // Else fast sampling would hide every coupling.
      for (Index k = 0; k < g.inputs(); ++k) sizes_(j, n_) += abs1(g.b(j, k)) * inputs[k];
      for (Index k = 0; k < g.outputs(); ++k) sizes_(n_, j) += abs1(g.c(k, j)) * outputs[k];
    }
  }

  Vector balance() {
    std::vector<double> step = balancing_scale<double>(a());
    step.push_back(1);
    apply(step);
    for (int round = 0; round < most_rounds && largest_entry<double>(b()) * largest_entry<double>(c()) > 0; ++round) {
      const double strength = largest_entry<double>(a());
      for (const View<double> link : {b(), c()}) {
        shift_exponent(link, std::ilogb(unit_scale(largest_entry<double>(link))) - std::ilogb(unit_scale(strength)));
      }
      const double before = log_of_norms();
      const Vector kept = scale_;
      apply(balancing_scale<double>(view(sizes_)));
      if (!(log_of_norms() < before - 1)) return kept;
    }
    return scale_;
  }

 private:
  View<double> a() { return view(sizes_).top(n_).left(n_); }
  View<double> b() { return view(sizes_).from(0, n_).top(n_); }
  View<double> c() { return view(sizes_).from(n_, 0).left(n_); }

  void apply(const std::vector<double>& step) {
    scale_rows_and_columns(view(sizes_), reciprocals(step), step);
    for (Index i = 0; i < n_; ++i) scale_[i] *= step[i];
  }

  double log_of_norms() {
    double sum = 0;
    for (const View<double> part : {a(), b(), c()})
      sum += std::log2(std::max(frobenius_norm<double>(part), safe_minimum<double>));
    return sum;
  }

  Index n_;
  Dense<double> sizes_;
  Vector scale_;
};

}  // namespace

template <class T>
Vector state_scale(const Model<T>& g) {
  if (g.states() == 0) return {};
  const Vector scale = Loop(g).balance();
  const double least = scale.minCoeff();
  const double greatest = scale.maxCoeff();
  if (greatest < least_useful_spread * least) return Vector::Ones(g.states());
  return scale * unit_scale(std::sqrt(least) * std::sqrt(greatest));
}

template <class T>
Model<T> with_states_scaled(Model<T> g, const Vector& scale) {
  if (scale.isOnes(0)) return g;
  const Vector inverse = scale.cwiseInverse();
  return {scaled<T>(inverse, std::move(g.a), scale), scaled<T>(inverse, g.b, {}), scaled<T>({}, g.c, scale), g.d,
          g.time};
}

template <class T>
Normalized<T>::Normalized(const Model<T>& g) : states(state_scale(g)) {
  model = with_states_scaled(g, states);
  inputs = column_units(model.b);
  outputs = column_units<T>(model.c.adjoint());
  model.b = scaled<T>({}, std::move(model.b), inputs);
  model.c = scaled<T>(outputs, std::move(model.c), {});
  model.d = scaled<T>(outputs, scaled<T>({}, std::move(model.d), inputs), {});
}

template <class T>
Model<T> Normalized<T>::restored(Model<T> g) const {
  g.b = scaled<T>({}, std::move(g.b), inputs.cwiseInverse());
  g.c = scaled<T>(outputs.cwiseInverse(), std::move(g.c), {});
  g.d = scaled<T>({}, scaled<T>(outputs.cwiseInverse(), std::move(g.d), {}), inputs.cwiseInverse());
  return g;
}

#define INSTANTIATE(T)                              \
  template struct Normalized<T>;                    \
  template decltype(state_scale<T>) state_scale<T>; \
  template decltype(with_states_scaled<T>) with_states_scaled<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
