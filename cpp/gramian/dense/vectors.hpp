// Operations on vectors, and of a matrix on one vector. All run on the calling thread.
#pragma once

#include "gramian/dense/matrix.hpp"

namespace gramian {

/// x^H y.
template <class T>
T dot(const T* x, const T* y, Index size);

/// The plain sum of squares, which can overflow or underflow.
template <class T>
Real<T> squared_norm(const T* x, Index size);

/// The 2-norm, at any scale.
template <class T>
Real<T> norm(const T* x, Index size);

template <class T>
Real<T> frobenius_norm(In<T> a);

/// x *= factor.
template <class T>
void scale(T* x, Given<T> factor, Index size);

/// y += factor * x.
template <class T>
void add_scaled(T* y, Given<T> factor, const T* x, Index size);

/// y += factor * A x.
template <class T>
void add_columns(T* y, Real<T> factor, In<T> a, const T* x);

/// y = A^H x.
template <class T>
void dot_columns(T* y, In<T> a, const T* x);

/// A += factor * x y^H.
template <class T>
void add_outer_product(View<T> a, Given<T> factor, const T* x, const T* y);

}  // namespace gramian
