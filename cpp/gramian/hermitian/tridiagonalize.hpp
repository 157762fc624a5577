// Householder reduction of a Hermitian matrix to real tridiagonal form.
#pragma once

#include "gramian/hermitian/tridiagonal.hpp"

namespace gramian {

/// `space` is a spare column and then A, of which the lower triangle and a band above it are read. Its first n
/// columns become the reflectors of the Q in A = Q T Q^H, whose n factors go to `tau`.
template <class T>
Tridiagonal tridiagonalize(View<T> space, T* tau);

}  // namespace gramian
