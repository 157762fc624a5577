#include "gramian/equations/solvability.hpp"

#include "gramian/dense/vectors.hpp"
#include "gramian/runtime/error.hpp"
#include "gramian/runtime/interrupt.hpp"
#include "gramian/schur/blocks.hpp"
#include "gramian/schur/uncertainty.hpp"
#include "gramian/svd/orientation.hpp"

namespace gramian {
namespace {

constexpr std::size_t most_named = 6;
// Suspects are examined nearest first, until this many in a row are cleared.
constexpr int convincing_run = 4;

/// An eigenvalue, perhaps with a partner, that is `distance` from where it must not be.
struct Suspect {
  double in_slacks;
  double distance;
  Index k;
  Index partner;
};

template <class IsGuilty>
void examine(std::vector<Suspect>& suspects, const IsGuilty& is_guilty) {
  std::stable_sort(suspects.begin(), suspects.end(),
                   [](const Suspect& x, const Suspect& y) { return x.in_slacks < y.in_slacks; });
  int cleared = 0;
  for (const Suspect& suspect : suspects) {
    poll_interrupt();
    cleared = is_guilty(suspect) ? 0 : cleared + 1;
    if (cleared >= convincing_run && suspect.in_slacks > 1e3) return;
  }
}

double in_slacks(double distance, double slack) { return distance > 0 ? distance / slack : 0; }

/// Whether the first-order error of eigenvalue k is all of it.
bool is_isolated(const std::vector<Complex>& values, Index k, const EigenvalueError& error) {
  const double reach = 100 * (std::abs(error.correction) + error.rounding);
  return std::count_if(values.begin(), values.end(), [&](Complex x) { return std::abs(x - values[k]) <= reach; }) == 1;
}

/// Whether T - z I is so far from singular that rounding cannot have hidden an eigenvalue at z. This clears large
/// clusters, whose first-order errors are only a rough guide.
template <class T>
bool is_beyond_rounding(ConstView<T> t, Complex z) {
  constexpr Index probes = 8;
  const Real<T> size = frobenius_norm<T>(t);
  if (!is_moderate(size)) return false;
  const Matrix<T> shifts = Matrix<T>::zero(probes, probes);
  for (Index j = 0; j < probes; ++j) {
    shifts(j, j) = static_cast<T>(narrowed<Wide<T>>(-std::conj(z)));
    if constexpr (!is_complex<T>) shifts(j, j ^ 1) = static_cast<T>(j % 2 == 0 ? z.imag() : -z.imag());
  }
  const Matrix<T> x(t.rows(), probes);
  for (Index j = 0; j < probes; ++j) {
    for (Index i = 0; i < t.rows(); ++i) x(i, j) = static_cast<Real<T>>(generic_weight(j * t.rows() + i) - 1.5);
  }
  solve_triangular_sylvester<T>(t, shifts, x, Time::continuous);
  return 16 * epsilon<T> * size * frobenius_norm<T>(x) < 1;
}

/// With a `corrected` T to write to, an isolated eigenvalue is judged by its true place. Without, the form must hold.
template <class T>
std::vector<Stability> classify_eigenvalues(const SchurView<T>& a, Time time, double suspicion,
                                            View<T> corrected = {}) {
  const std::vector<Complex> values = schur_eigenvalues<T>(a.t);
  const auto side_of = [&](Complex value) {
    return growth_of(value, time) < 0 ? Stability::stable : Stability::unstable;
  };
  std::vector<Stability> verdicts(values.size());
  std::vector<Suspect> suspects;
  for (Index k = 0; k < a.t.rows(); ++k) {
    verdicts[k] = side_of(values[k]);
    const double distance = std::abs(growth_of(values[k], time));
    if ((!is_complex<T> && values[k].imag() < 0) || distance > suspicion * a.slack[k]) continue;
    suspects.push_back(
        {in_slacks(distance, a.slack[k]), distance, k, !is_complex<T> && values[k].imag() > 0 ? k + 1 : k});
  }
  EigenvalueErrors<T> errors(a);
  examine(suspects, [&](const Suspect& suspect) {
    const Index k = suspect.k;
    Complex value = values[k];
    EigenvalueError error = errors.of(k, std::max(suspect.distance, epsilon<T> * a.slack[k]));
    if (!corrected.empty() && error.correction != 0.0 && is_isolated(values, k, error)) {
      value += std::exchange(error.correction, 0);
      impose_eigenvalue(corrected, k, suspect.partner + 1 - k, static_cast<Eigenvalue<T>>(value));
    }
    const double shift = std::abs(growth_of(value + error.correction, time) - growth_of(value, time));
    const bool is_marginal = std::abs(growth_of(value, time)) <= correction_margin * shift + error.rounding &&
                             (suspect.in_slacks < 1e3 || !is_beyond_rounding(a.t, nearest_on_boundary(value, time)));
    Stability verdict = side_of(value);
    if (is_marginal) {
      const double offset = std::abs(value - (time == Time::continuous ? 0.0 : 1.0));
      if (offset > 2 * suspect.distance && value.imag() != 0) error = errors.of(k, offset);
      const bool is_at_rest = offset <= correction_margin * std::abs(error.correction) + error.rounding;
      verdict = is_at_rest ? Stability::integrator : Stability::marginal;
    }
    verdicts[k] = verdicts[suspect.partner] = verdict;
    return is_marginal;
  });
  return verdicts;
}

template <class T>
bool is_stable(const SchurView<T>& a, Time time, double suspicion) {
  const std::vector<Stability> verdicts = classify_eigenvalues(a, time, suspicion);
  return std::all_of(verdicts.begin(), verdicts.end(), [](Stability x) { return x == Stability::stable; });
}

/// For each eigenvalue of A that has one, the eigenvalue of B^H that comes near to making the equation singular.
std::vector<Suspect> close_pairs(const std::vector<Complex>& a, const std::vector<double>& a_slack,
                                 const std::vector<Complex>& b, const std::vector<double>& b_slack, Time time,
                                 double suspicion) {
  std::vector<Suspect> suspects;
  Suspect nearest_of_all{1 / epsilon<double>, 0, -1, -1};
  for (std::size_t i = 0; i < a.size(); ++i) {
    Suspect nearest{std::max(suspicion, nearest_of_all.in_slacks), 0, -1, -1};
    for (std::size_t j = 0; j < b.size(); ++j) {
      const Complex y = std::conj(b[j]);
      const double distance = abs1(time == Time::continuous ? a[i] + y : a[i] * y - 1.0);
      const double slack =
          time == Time::continuous ? a_slack[i] + b_slack[j] : a_slack[i] * abs1(y) + b_slack[j] * abs1(a[i]);
      if (distance <= nearest.in_slacks * slack && std::isfinite(distance)) {
        nearest = {in_slacks(distance, slack), distance, static_cast<Index>(i), static_cast<Index>(j)};
      }
    }
    if (nearest.k < 0) continue;
    if (nearest.in_slacks <= suspicion) suspects.push_back(nearest);
    if (nearest.in_slacks < nearest_of_all.in_slacks) nearest_of_all = nearest;
  }
  // The fragments of a long Jordan block lie beyond all suspicion.
  if (suspects.empty() && nearest_of_all.k >= 0) suspects.push_back(nearest_of_all);
  return suspects;
}

}  // namespace

template <class T>
std::vector<Stability> settle_eigenvalues(SchurForm<T>& form, AnyLayout<T> a, Time time) {
  return classify_eigenvalues<T>(form.view(a), time, usual_suspicion<T>, form.t);
}

template <class T>
void require_unique_solution(const SchurView<T>& a, const SchurView<T>& b, const char* b_name, Time time,
                             double suspicion) {
  if (is_stable(a, time, suspicion) && (&a == &b || is_stable(b, time, suspicion))) return;
  const std::vector<Complex> a_values = schur_eigenvalues<T>(a.t);
  const std::vector<Complex> b_values = schur_eigenvalues<T>(b.t);
  std::vector<Suspect> suspects = close_pairs(a_values, a.slack, b_values, b.slack, time, suspicion);
  EigenvalueErrors<T> a_errors(a);
  EigenvalueErrors<T> b_errors(b);
  examine(suspects, [&](const Suspect& pair) {
    const Complex x = a_values[pair.k];
    const Complex y = std::conj(b_values[pair.partner]);
    const Complex x_weight = time == Time::continuous ? 1 : y;
    const Complex y_weight = time == Time::continuous ? 1 : x;
    const EigenvalueError x_error = a_errors.of(pair.k, pair.distance / abs1(x_weight));
    const EigenvalueError y_error = b_errors.of(pair.partner, pair.distance / abs1(y_weight));
    const Complex shift = x_weight * x_error.correction + y_weight * std::conj(y_error.correction);
    const double rounding = abs1(x_weight) * x_error.rounding + abs1(y_weight) * y_error.rounding;
    if (pair.distance > correction_margin * abs1(shift) + rounding) return false;
    throw Error(Failure::singular, "the equation is singular: the eigenvalue " + to_text(x) +
                                       " of A and the eigenvalue " + to_text(y) + " of " + b_name +
                                       (time == Time::continuous ? " add up to zero" : " multiply to one") +
                                       ", to working precision");
  });
}

template <class T>
void require_stable(const SchurView<T>& a, Time time) {
  const std::vector<Stability> verdicts = classify_eigenvalues(a, time, usual_suspicion<T>);
  const std::vector<Complex> values = schur_eigenvalues<T>(a.t);
  std::string named;
  std::size_t count = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (verdicts[i] != Stability::stable && count++ < most_named) named += (count > 1 ? ", " : "") + to_text(values[i]);
  }
  if (count == 0) return;
  if (count > most_named) named += " and " + std::to_string(count - most_named) + " more";
  throw Error(Failure::unstable,
              "A is unstable, or too nearly so to have a Gramian: " +
                  (count == 1 ? "the eigenvalue " + named + " is" : "the eigenvalues " + named + " are") +
                  " not inside the " + (time == Time::continuous ? "left half-plane" : "unit circle") +
                  " by more than rounding error");
}

#define INSTANTIATE(T)                                                      \
  template decltype(settle_eigenvalues<T>) settle_eigenvalues<T>;           \
  template decltype(require_unique_solution<T>) require_unique_solution<T>; \
  template decltype(require_stable<T>) require_stable<T>;
GRAMIAN_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace gramian
