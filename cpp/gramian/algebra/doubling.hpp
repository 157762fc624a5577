// Riccati equations by the structure-preserving doubling of Chu, Fan, Lin and Wang (2004).
#pragma once

#include <optional>

#include "gramian/algebra/dense.hpp"
#include "gramian/equations/triangular.hpp"

namespace gramian {

template <class T>
Dense<T> hermitian_part(const Dense<T>& x) {
  return (x + x.adjoint()) / 2;
}

/// The Hermitian matrix `sides` `core` `sides`^H.
template <class T>
struct ThinProduct {
  Dense<T> sides;
  Dense<T> core;
};

/// A^H X + X A - X G X + H = 0, or A^H X (I + G X)^-1 A - X + H = 0.
template <class T>
struct StandardForm {
  Dense<T> a;
  Dense<T> g;
  Dense<T> h;
  Time time;
  double offset;  ///< The solution of the equation as given is larger by this multiple of the identity.
  ThinProduct<T> thin_g{};

  Index size() const { return a.rows(); }
};

/// Step k covers 2^k samples. If A grows far before it decays, rounding can lead to a solution that does not
/// stabilise.
template <class T>
std::optional<Dense<T>> solve_by_doubling(const StandardForm<T>& form);

}  // namespace gramian
