// Balancing A alone suits its eigenvalues best, but can blow up B and C where A is nearly reducible. So the loop from C
// back to B is closed through one more state, and the whole is balanced again if that gains much. There each state is
// measured in its own unit of time, so that slow states are not distorted to match the fast ones.
#include "gramian/systems/scaling.hpp"

#include "gramian/dense/balance.hpp"
#include "gramian/dense/grading.hpp"
#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

constexpr int most_rounds = 60;
constexpr int least_pull = 2;
constexpr int greatest_pull = 32;
constexpr double most_bits = 400;  // There is no end to the gain if no path leads from B to C.
constexpr double least_useful_spread = 32;
constexpr double least_useful_bits = 5;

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
      if (n_ > 200) poll_interrupt();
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
    if (largest_entry<double>(b()) * largest_entry<double>(c()) == 0) return scale_;
    const Vector for_a_alone = scale_;
    measure_in_own_times();
    const double largest_link = largest_entry<double>(a());
    const double gained = tighten(std::max(1.0, 1.5 * largest_link));
    if (!is_stopped_by_ceiling_) return gained >= least_useful_bits ? scale_ : for_a_alone;
    const Vector gentle = scale_;
    // One entry can stall that. But along a chain, a bit for each link is to be had by mere distortion.
    const bool was_stalled = tighten(2 * std::max(1.0, largest_link)) > static_cast<double>(n_) + least_useful_bits;
    return was_stalled ? scale_ : gained >= least_useful_bits ? gentle : for_a_alone;
  }

 private:
  View<double> a() { return view(sizes_).top(n_).left(n_); }
  View<double> b() { return view(sizes_).from(0, n_).top(n_); }
  View<double> c() { return view(sizes_).from(n_, 0).left(n_); }

  void apply(const std::vector<double>& step) {
    scale_rows_and_columns(view(sizes_), reciprocals(step), step);
    for (Index i = 0; i < n_; ++i) scale_[i] *= step[i];
  }

  /// An integrator has no rate, and takes the slowest of the others.
  void measure_in_own_times() {
    const LineSizes sizes = line_sizes<double>(a());
    std::vector<double> rates(n_ + 1, 1);
    double slowest = HUGE_VAL;
    for (Index i = 0; i < n_; ++i) {
      rates[i] = std::sqrt(sizes.rows[i]) * std::sqrt(sizes.cols[i]);
      if (rates[i] > 0) slowest = std::min(slowest, rates[i]);
    }
    for (Index i = 0; i < n_; ++i) {
      if (rates[i] == 0) sizes_(i, i) = rates[i] = slowest < HUGE_VAL ? slowest : 1;
      rates[i] = 1 / std::sqrt(rates[i]);
    }
    scale_rows_and_columns(view(sizes_), rates, rates);
  }

  /// The loop's gain rises ever faster for as long as A stays under the ceiling, and then starts again from the least.
  /// Returns the bits gained.
  double tighten(double ceiling) {
    double gained = 0;
    for (int round = 0, pull = least_pull; round < most_rounds && gained < most_bits; ++round) {
      poll_interrupt();
      Loop trial = *this;
      const double bits = trial.close_loop(pull);
      is_stopped_by_ceiling_ = bits > 0.5 && largest_entry<double>(trial.a()) > ceiling;
      if (bits > 0.5 && !is_stopped_by_ceiling_) {
        *this = std::move(trial);
        gained += bits;
        pull = std::min(2 * pull, greatest_pull);
      } else if (std::exchange(pull, least_pull) == least_pull) {
        break;
      }
    }
    return gained;
  }

  /// Balances with b and c of size 2^pull. Returns by how many bits that shrinks the product of their norms.
  double close_loop(int pull) {
    for (const View<double> link : {b(), c()})
      shift_exponent(link, pull + std::ilogb(unit_scale(largest_entry<double>(link))));
    const auto bits = [&] { return std::log2(frobenius_norm<double>(b())) + std::log2(frobenius_norm<double>(c())); };
    const double before = bits();
    apply(balancing_scale<double>(view(sizes_)));
    return before - bits();
  }

  Index n_;
  Dense<double> sizes_;
  Vector scale_;
  bool is_stopped_by_ceiling_ = false;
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
