// The leading singular triplets of a matrix that is known only by its products.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

template <class T>
struct LinearOperator {
  Index rows;
  Index cols;
  /// Y = A X, or A^H X.
  std::function<void(ConstView<T> x, View<T> y, bool adjoint)> apply;
};

template <class T>
LinearOperator<T> dense_operator(AnyLayout<T> a);

enum class TripletMethod : std::uint8_t { lanczos, recursive };

struct TripletRequest {
  Index count;               ///< At most this many,
  double noise = -1;         ///< and only those above this.
  double tolerance = 1e-10;  ///< On the residuals, relative to the largest singular value.
  Index max_products = 100000;
  TripletMethod method = TripletMethod::lanczos;
  Index reorthogonalize_every = 1;  ///< For the recursive method.
};

template <class T>
struct Triplets {
  Matrix<T> u;
  std::vector<double> s;
  Matrix<T> v;
  std::vector<double> residuals;
  Index products = 0;
  bool converged = false;
};

/// `start` holds guesses of the right singular vectors, and may be empty. Once the iteration has converged, a random
/// probe looks for values that it has missed, and overlooks one with a probability of about 1e-6.
template <class T>
Triplets<T> leading_triplets(const LinearOperator<T>& a, const TripletRequest& request, AnyLayout<T> start = {});

}  // namespace gramian
