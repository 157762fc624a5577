// Between state space and the zeros, poles and gain of a transfer function.
#pragma once

#include "gramian/systems/model.hpp"

namespace gramian {

/// gain (s - z_1) (s - z_2) ... / ((s - p_1) (s - p_2) ...).
struct Numerator {
  Points zeros;
  Complex gain;
};

/// The numerator of each entry, row by row, over the given poles, which are all eigenvalues of A.
template <class T>
std::vector<Numerator> numerators(const Model<T>& g, const Points& poles);

/// Sections of first and second order in series, which hold the roots as they are. There are no more zeros than poles,
/// and for a real T both come in exact conjugate pairs.
template <class T>
Model<T> cascade(const Numerator& numerator, const Points& poles, Time time);

}  // namespace gramian
