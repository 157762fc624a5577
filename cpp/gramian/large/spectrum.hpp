// The poles that matter of a sparse model: the unstable and the slow.
#pragma once

#include "gramian/large/survey.hpp"

namespace gramian {

/// Every pole that is not stable, as far as the limits allow, and at least the `slow_count` nearest to rest.
template <class T>
Survey sparse_poles(const Model<T>& g, Index slow_count, SurveyLimits limits);

/// G = `part` + C (s E - A)^-1 B + D, where the new B and C miss the poles of the part.
template <class T>
struct Deflation {
  Model<T> part;
  Dense<T> b;
  Dense<T> c;
  Dense<T> right;  ///< V and W, with W^H E V = I, span the subspaces of those poles.
  Dense<T> left;
  double slowest = 0;  ///< If one of them is an integrator, about the least rate of the rest.
};

template <class T>
Deflation<T> deflate_poles(const Model<T>& g, const std::vector<Pole>& poles);

}  // namespace gramian
