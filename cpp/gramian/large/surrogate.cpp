#include "gramian/large/surrogate.hpp"

#include "gramian/reduction/balancing.hpp"
#include "gramian/systems/frequency.hpp"

namespace gramian {
namespace {

constexpr Index least_checks = 8;
constexpr Index largest_loewner_matrix = 2000;
constexpr std::size_t most_fits = 60;
// Below this, an error that has stopped falling is that of the samples.
constexpr double possibly_noise = 1e-6;
constexpr Index most_noisy_samples = 400;
constexpr std::size_t patience = 3;

Dense<Complex> response_at(const Model<double>& g, const std::vector<double>& frequencies) {
  Points points;
  for (const double frequency : frequencies) points.emplace_back(0, frequency);
  return TransferFunction<double>(g).at(points);
}

/// G(-s).
Model<double> mirror_image(const Model<double>& g) { return {-g.a, g.b, -g.c, g.d}; }

/// The part of an unstable G whose Hankel singular values exceed `noise`.
Model<double> significant_part(const Model<double>& g, double noise) {
  const Parts<double> mirrored = separate_stable(mirror_image(g));
  const GramianFactors<double> z = gramian_factors(mirrored.first, mirrored.first_modes);
  const Balancing<double> balancing = balance<double>(z.controllability, z.observability);
  const Index order = std::min((balancing.hsv.array() > noise).count(), balancing.minimal_order);
  const Projection<double> onto = leading_states<double>(z.controllability, z.observability, balancing, order);
  return mirror_image(mirrored.first.projected(onto.left, onto.right));
}

Model<double> in_parallel(const Model<double>& g, const Model<double>& h) {
  Dense<double> a = Dense<double>::Zero(g.states() + h.states(), g.states() + h.states());
  a.topLeftCorner(g.states(), g.states()) = g.a;
  a.bottomRightCorner(h.states(), h.states()) = h.a;
  return {std::move(a), above<double>(g.b, h.b), beside<double>(g.c, h.c), g.d + h.d};
}

}  // namespace

Vector Surrogate::misses(const Model<double>& g, const std::vector<ResponseSample>& samples) const {
  std::vector<double> frequencies;
  frequencies.reserve(samples.size());
  for (const ResponseSample& sample : samples) frequencies.push_back(sample.frequency);
  const Dense<Complex> fitted = response_at(g, frequencies);
  Vector sizes(fitted.cols());
  for (Index k = 0; k < sizes.size(); ++k) {
    const double miss =
        size_of<Complex>(fitted.col(k).reshaped(g.inputs(), g.outputs()).transpose() - samples[k].value);
    sizes[k] = miss > 0 ? miss / peak_ : 0;
  }
  return sizes;
}

bool Surrogate::is_spent() const {
  const Dense<Complex>& value = samples_[0].value;
  if (samples() * std::min(value.rows(), value.cols()) > largest_loewner_matrix) return !errors_.empty();
  if (noise_ > possibly_noise && samples() > most_noisy_samples) return true;
  if (errors_.size() <= patience) return false;
  const double least_lately = *std::min_element(errors_.end() - patience, errors_.end());
  return errors_.size() >= most_fits ||
         (least_lately < possibly_noise &&
          least_lately > *std::min_element(errors_.begin(), errors_.end() - patience) / 2);
}

Vector Surrogate::wanted(double tolerance, double noise) {
  noise_ = noise;
  tolerance = std::max(tolerance, 10 * noise);
  waiting_.clear();
  if (samples_.empty()) {
    for (int decade = 0; waiting_.size() < 4 || waiting_.back() < highest_; ++decade) {
      waiting_.push_back(lowest_ * std::pow(9.7, decade));
    }
  } else if (error() > tolerance && !is_spent()) {
    const Model<double> earlier = std::move(fit_);
    refit(tolerance);
    waiting_ = doubtful_frequencies(earlier, tolerance);
  }
  return Eigen::Map<const Vector>(waiting_.data(), static_cast<Index>(waiting_.size()));
}

/// The ends of the range, where nothing changes, are left out: they would only bring poles of no weight.
void Surrogate::refit(double tolerance) {
  const double flat = 1e-3 * tolerance * peak_;
  auto first = samples_.begin();
  auto last = samples_.end();
  while (last - first > 4 && size_of<Complex>(first[2].value - samples_[0].value) <= flat) ++first;
  while (last - first > 4 && size_of(last[-3].value) <= flat) --last;
  const double least_threshold = std::max(noise_, 10 * eps);
  for (int attempt = 0; attempt < 3; ++attempt) {
    const double threshold = std::max(truncation_ * tolerance, least_threshold);
    fit_ = loewner_model({first, last}, threshold);
    misfit_ = misses(fit_, samples_).maxCoeff();
    if (misfit_ <= tolerance / 2 || threshold == least_threshold || truncation_ < 1e-6) return;
    truncation_ /= 30;
  }
}

/// In each interval, its middle or a resonance of the fit, whichever has moved most since the `earlier` fit.
std::vector<double> Surrogate::doubtful_frequencies(const Model<double>& earlier, double tolerance) const {
  const auto upper_end = [&](Index k) {
    return k + 1 < samples() ? samples_[k + 1].frequency : 99 * samples_[k].frequency;
  };
  std::vector<double> candidates;
  std::vector<Index> intervals;
  for (Index k = 0; k < samples(); ++k) {
    candidates.push_back(std::sqrt(samples_[k].frequency) * std::sqrt(upper_end(k)));
    intervals.push_back(k);
  }
  for (const Complex pole : eigenvalues<double>(operand(fit_.a))) {
    const auto is_below = [&](const ResponseSample& sample) { return sample.frequency < pole.imag(); };
    const Index k = std::partition_point(samples_.begin(), samples_.end(), is_below) - samples_.begin() - 1;
    if (k < 0 || k + 1 == samples()) continue;
    const double margin = (upper_end(k) - samples_[k].frequency) / 8;  // Closer samples would magnify their noise.
    if (std::abs(pole.real()) > 2 * margin) continue;
    candidates.push_back(std::clamp(pole.imag(), samples_[k].frequency + margin, upper_end(k) - margin));
    intervals.push_back(k);
  }

  std::vector<double> best(candidates.begin(), candidates.begin() + samples());
  if (errors_.empty()) return best;
  const Dense<Complex> moves = response_at(fit_, candidates) - response_at(earlier, candidates);
  std::vector<double> scores(samples());
  for (Index j = 0; j < moves.cols(); ++j) {
    const double move = size_of<Complex>(moves.col(j)) / peak_;
    if (move <= scores[intervals[j]]) continue;
    scores[intervals[j]] = move;
    best[intervals[j]] = candidates[j];
  }
  for (Index k = 0; k < samples(); ++k) {
    const bool is_divisible = upper_end(k) > (1 + 1e-10) * samples_[k].frequency && best[k] < 1e8 * highest_;
    scores[k] = is_divisible ? std::max(scores[k], doubts_[k]) : -1;
  }
  std::vector<double> chosen;
  for (const Index k : descending_order(scores.data(), samples())) {
    if (scores[k] > tolerance / 3 || static_cast<Index>(chosen.size()) < least_checks + samples() / 10)
      chosen.push_back(best[k]);
  }
  std::sort(chosen.begin(), chosen.end());
  return chosen;
}

void Surrogate::add(const Dense<Complex>& values, Index outputs) {
  if (values.cols() != static_cast<Index>(waiting_.size()))
    throw Error(Failure::shape, "one sample is due for each frequency");
  std::vector<ResponseSample> fresh;
  for (Index k = 0; k < values.cols(); ++k) {
    fresh.push_back({waiting_[k], values.col(k).reshaped(values.rows() / outputs, outputs).transpose()});
    peak_ = std::max(peak_, size_of(fresh.back().value));
  }
  Vector missed = Vector::Zero(values.cols());
  if (!samples_.empty()) {
    missed = misses(fit_, fresh);
    if (!errors_.empty()) best_error_ = std::max(best_error_, misses(best_, fresh).maxCoeff());
    if (errors_.emplace_back(std::max(misfit_, missed.maxCoeff())) <= best_error_) {
      best_ = fit_;
      best_error_ = errors_.back();
    }
  }
  for (Index k = 0; k < values.cols(); ++k) {
    const auto is_below = [&](const ResponseSample& sample) { return sample.frequency < waiting_[k]; };
    const Index place = std::partition_point(samples_.begin(), samples_.end(), is_below) - samples_.begin();
    samples_.insert(samples_.begin() + place, std::move(fresh[k]));
    doubts_.insert(doubts_.begin() + place, missed[k]);
    if (place > 0) doubts_[place - 1] = missed[k];
  }
}

/// A fit follows the noise of its samples by sharp resonances between them, which no sample has seen.
Model<double> Surrogate::without_phantoms() const {
  std::vector<double> frequencies;
  frequencies.reserve(samples_.size());
  for (const ResponseSample& sample : samples_) frequencies.push_back(sample.frequency);
  const auto is_seen = [&](Complex pole) {
    const double reach = 10 * std::abs(pole.real());
    const auto next = std::lower_bound(frequencies.begin(), frequencies.end(), std::abs(pole.imag()) - reach);
    return next != frequencies.end() && *next <= std::abs(pole.imag()) + reach;
  };
  const auto split = [](const Model<double>& g, const auto& goes_first) {
    Modes<double> modes(g);
    std::vector<bool> marked;
    for (const Complex pole : modes.poles()) marked.push_back(goes_first(pole));
    return separate(g, std::move(modes), marked);
  };
  Parts<double> parts = split(best_, is_seen);
  Model<double> kept = std::move(parts.first);
  while (parts.second.states() > 0) {
    const double frequency = std::abs(eigenvalues<double>(operand(parts.second.a))[0].imag());
    parts = split(parts.second,
                  [&](Complex pole) { return std::abs(std::abs(pole.imag()) - frequency) <= 1e-6 * frequency; });
    if (parts.first.states() == 0) return in_parallel(kept, parts.second);
    if (largest(response_at(parts.first, frequencies)) > 100 * error() * peak_) kept = in_parallel(kept, parts.first);
  }
  return kept;
}

/// By Nehari's theorem, a fit to a stable G has no unstable part larger than its error.
std::pair<Model<double>, double> Surrogate::result() const {
  const Parts<double> parts = separate_stable(without_phantoms());
  const Model<double> kept = in_parallel(parts.first, significant_part(parts.second, 10 * error() * peak_));
  return {kept, std::max(error(), misses(kept, samples_).maxCoeff())};
}

}  // namespace gramian
