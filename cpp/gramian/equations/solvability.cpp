#include "gramian/equations/solvability.hpp"

#include "gramian/runtime/error.hpp"

namespace gramian {
namespace {

constexpr std::size_t most_named = 6;

/// How far an eigenvalue is inside the stable region, beyond doubt.
double margin(const Spectrum& a, std::size_t i, Time time) {
  return (time == Time::continuous ? -a.values[i].real() : 1 - std::abs(a.values[i])) - a.slack[i];
}

bool is_stable(const Spectrum& a, Time time) {
  for (std::size_t i = 0; i < a.values.size(); ++i) {
    if (margin(a, i, time) <= 0) return false;
  }
  return true;
}

}  // namespace

void require_unique_solution(const Spectrum& a, const Spectrum& b, const char* b_name, Time time) {
  if (is_stable(a, time) && is_stable(b, time)) return;
  for (std::size_t i = 0; i < a.values.size(); ++i) {
    for (std::size_t j = 0; j < b.values.size(); ++j) {
      const Complex x = a.values[i];
      const Complex y = std::conj(b.values[j]);
      const bool regular = time == Time::continuous
                               ? abs1(x + y) > a.slack[i] + b.slack[j]
                               : !(abs1(x * y - 1.0) <= a.slack[i] * abs1(y) + b.slack[j] * abs1(x));
      if (regular) continue;
      throw Error(Failure::singular, "the equation is singular: the eigenvalue " + to_text(x) +
                                         " of A and the eigenvalue " + to_text(y) + " of " + b_name +
                                         (time == Time::continuous ? " add up to zero" : " multiply to one") +
                                         ", to working precision");
    }
  }
}

void require_stable(const Spectrum& a, Time time) {
  std::string named;
  std::size_t count = 0;
  for (std::size_t i = 0; i < a.values.size(); ++i) {
    if (margin(a, i, time) <= 0 && count++ < most_named) named += (count > 1 ? ", " : "") + to_text(a.values[i]);
  }
  if (count == 0) return;
  if (count > most_named) named += " and " + std::to_string(count - most_named) + " more";
  throw Error(Failure::unstable,
              "A is unstable, or too nearly so to have a Gramian: " +
                  (count == 1 ? "the eigenvalue " + named + " is" : "the eigenvalues " + named + " are") +
                  " not inside the " + (time == Time::continuous ? "left half-plane" : "unit circle") +
                  " by more than rounding error");
}

}  // namespace gramian
