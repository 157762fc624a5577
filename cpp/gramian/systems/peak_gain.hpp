// The largest singular value of the frequency response, over all frequencies.
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

struct PeakGain {
  double gain;
  double frequency;  ///< In radians per sample if time is discrete. Infinite if the peak is the gain of D.
  bool converged = true;
};

/// Throws for poles on the stability boundary and, if it `must_be_stable`, for those beyond.
/// Without `climbs`, only the level sets lead the search; that is slower, and serves to test them.
template <class T>
PeakGain peak_gain(const Model<T>& g, double tolerance, bool must_be_stable, bool climbs = true);

}  // namespace gramian
