// A dense stand-in for a large model, from samples of its frequency response that it chooses itself.
#pragma once

#include "gramian/large/loewner.hpp"

namespace gramian {

/// Of a real, continuous and strictly proper G. The caller takes the samples, in rounds, wherever it likes. Each round
/// tests a fit at fresh frequencies where it is most in doubt, and the next fit includes them. Errors are Frobenius
/// norms, as a share of the largest sample.
class Surrogate {
 public:
  /// Every pole is to lie between these frequencies.
  Surrogate(double lowest, double highest) : lowest_(lowest), highest_(highest) {}

  /// Where to sample next. Nowhere, if the error is within `tolerance` or more samples would not help.
  /// The samples may be known to have some `noise`.
  Vector wanted(double tolerance, double noise);
  /// Column k of `values` is G at the wanted frequency k, row by row.
  void add(const Dense<Complex>& values, Index outputs);

  Index samples() const { return static_cast<Index>(samples_.size()); }
  double peak() const { return peak_; }
  double error() const { return best_error_; }

  /// The best fit without the unstable poles that its error explains, and the error of that.
  std::pair<Model<double>, double> result() const;

 private:
  bool is_spent() const;
  void refit(double tolerance);
  std::vector<double> doubtful_frequencies(const Model<double>& earlier, double tolerance) const;
  Model<double> without_phantoms() const;
  Vector misses(const Model<double>& g, const std::vector<ResponseSample>& samples) const;

  double lowest_;
  double highest_;
  std::vector<ResponseSample> samples_;  // By rising frequency.
  std::vector<double> doubts_;           // The latest miss in the interval above each sample.
  std::vector<double> waiting_;
  double peak_ = 0;
  Model<double> fit_;
  double misfit_ = 0;  // At the samples that made the fit.
  double truncation_ = 1e-3;
  double noise_ = 0;
  std::vector<double> errors_;  // Of each round.
  Model<double> best_;
  double best_error_ = HUGE_VAL;
};

}  // namespace gramian
