// A real model from samples of a strictly proper G(i w).
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

struct ResponseSample {
  double frequency;
  Dense<Complex> value;
};

/// Balanced truncation with each Gramian replaced by a quadrature rule on every other sample, which needs nothing but
/// the samples (Gosea, Gugercin and Beattie 2022). With few states dropped it interpolates, even where the rule is
/// coarse. The frequencies rise. States whose values are below `threshold` times the largest are dropped.
Model<double> loewner_model(std::vector<ResponseSample> samples, double threshold);

}  // namespace gramian
