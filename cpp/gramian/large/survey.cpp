// The factors of the ADI iteration shrink every stable mode of a vector, and no other. So if they wipe out a random
// vector, the model is stable; and if they do not, what is left of it points at the unstable poles.
#include "gramian/large/survey.hpp"

#include "gramian/equations/adi.hpp"
#include "gramian/runtime/float_mode.hpp"
#include "gramian/runtime/interrupt.hpp"

namespace gramian {
namespace {

constexpr double wiped_out = 1e-10;
constexpr double history_bytes = 1 << 27;

class Surveyor {
 public:
  Surveyor(Eigenproblem& problem, SurveyLimits limits) : problem_(problem), g_(problem.model()), limits_(limits) {}

  Survey run() {
    inspect(g_.rest_point());
    start();
    while (size_ > wiped_out) {
      if (limits_.shifts <= 0 || found_.unstable_count() > limits_.unstable_poles) return {found_.poles, false};
      if (!sweep() || inspect_suspects()) start();
    }
    return found_;
  }

 private:
  /// Sets aside the poles about `target`, until they are stable. Returns whether one was not.
  bool inspect(Complex target) {
    const Index before = found_.unstable_count();
    for (Index known = -1; known < found_.unstable_count() && found_.unstable_count() <= limits_.unstable_poles;) {
      known = found_.unstable_count();
      const std::optional<Cluster> cluster = problem_.cluster_near(target);
      if (!cluster) break;
      for (const Pole pole : problem_.judge(*cluster)) found_.poles.push_back(pole);
      problem_.deflate(*cluster);
    }
    return found_.unstable_count() > before;
  }

  void start() {
    const Index n = g_.states();
    w_ = g_.times_e(problem_.deflated(generic_matrix<Complex>(n, 1)));
    w_ /= size_of(w_);
    size_ = 1;
    history_.resize(n, std::clamp<Index>(static_cast<Index>(history_bytes / volume(n, sizeof(Complex))), 8, 24));
    steps_ = 0;
    estimates_.clear();
    const double gap = problem_.set_aside().gap;
    const double slowest = gap > 0 ? gap : 1e-4 * problem_.rate();
    for (int decade = 0; estimates_.size() < 2 || problem_.rate() * std::pow(0.1, decade) > slowest / 3; ++decade) {
      const double rate = problem_.rate() * std::pow(0.1, decade);
      estimates_.emplace_back(g_.is_discrete() ? std::exp(-rate) : -rate);
    }
  }

  /// The zero of the factor that damps the modes near an estimate: the estimate, or its image in the stable region.
  Complex zero_for(Complex estimate) const {
    const double least_margin = 1e-7 * std::abs(estimate - g_.rest_point()) + 100 * eps * problem_.rate();
    if (!g_.is_discrete()) return {-std::max(std::abs(estimate.real()), least_margin), estimate.imag()};
    const double radius = std::min(std::abs(estimate), 1 / std::abs(estimate));
    return std::polar(std::max(0.01, std::min(radius, 1 - least_margin)), std::arg(estimate));
  }

  Complex mirrored(Complex zero) const { return g_.is_discrete() ? 1.0 / std::conj(zero) : -std::conj(zero); }

  /// Applies a factor for each estimate. Returns false if one fell on a pole.
  bool sweep() {
    const auto count = static_cast<Index>(estimates_.size());
    const Index batch = std::min(4, threads_for(volume(100, g_.states())));
    for (Index first = 0; first < count && size_ > wiped_out; first += batch) {
      const FlushSubnormals flush(is_moderate(problem_.rate()));
      std::vector<ShiftedLu<Complex>> lus(std::min(batch, count - first));
      const auto zero = [&](Index i) { return zero_for(estimates_[first + i]); };
      const auto size = static_cast<Index>(lus.size());
      parallel_for(size, [&](Index i) { lus[i] = problem_.pencil().factor(-mirrored(zero(i))); });
      limits_.shifts -= size;
      for (Index i = 0; i < size; ++i) {
        if (!lus[i].is_singular() && apply_factor(lus[i], zero(i))) continue;
        inspect(mirrored(zero(i)));
        return false;
      }
    }
    return true;
  }

  bool apply_factor(const ShiftedLu<Complex>& lu, Complex zero) {
    poll_interrupt();
    const Dense<Complex> x = problem_.deflated(mapped<Complex>(lu.solve(operand(w_))));
    w_ += (mirrored(zero) - zero) * g_.times_e(x);
    if (const Cluster& aside = problem_.set_aside(); aside.right.cols() > 0) {
      w_ -= g_.times_e(aside.right * (aside.left.adjoint() * w_));
    }
    const double length = size_of(w_);
    size_ = std::min(size_ * length / (g_.is_discrete() ? std::abs(zero) : 1), 1e300);
    if (length > 0) w_ /= length;
    history_.col(steps_++ % history_.cols()) = unit_scale(size_of(x)) * x;
    return std::isfinite(length);
  }

  /// Renews the estimates, and looks into those that stay put and are not clearly stable. Returns whether one was not.
  bool inspect_suspects() {
    if (size_ <= wiped_out) return false;
    const Dense<Complex> basis = history_.leftCols(std::min(steps_, history_.cols()));
    const Dense<Complex> images = beside<Complex>(g_.times_e(basis), g_.times_a(basis));
    const Points earlier = std::exchange(estimates_, ritz_values<Complex>(view(images)));
    if (estimates_.empty()) estimates_ = earlier;
    bool has_found = false;
    for (const Complex estimate : estimates_) {
      const double size = std::abs(estimate - g_.rest_point());
      const auto is_same = [&](Complex other) { return std::abs(other - estimate) <= 1e-3 * size; };
      const auto is_known = [&](const Pole& pole) { return has_found && is_same(pole.value); };
      if (growth_of(estimate, g_.time) < -1e-6 * size || std::none_of(earlier.begin(), earlier.end(), is_same) ||
          std::any_of(found_.poles.begin(), found_.poles.end(), is_known)) {
        continue;
      }
      has_found |= inspect(estimate);
      limits_.shifts -= 10;
    }
    return has_found;
  }

  Eigenproblem& problem_;
  const Model<Complex>& g_;
  SurveyLimits limits_;
  Survey found_;
  Dense<Complex> w_;  // E times the filtered vector, at unit length.
  double size_ = 1;
  Dense<Complex> history_;
  Index steps_ = 0;
  Points estimates_;
};

}  // namespace

Index Survey::unstable_count() const {
  return std::count_if(poles.begin(), poles.end(), [](const Pole& pole) { return pole.verdict != Stability::stable; });
}

Survey survey_poles(Eigenproblem& problem, SurveyLimits limits) { return Surveyor(problem, limits).run(); }

}  // namespace gramian
