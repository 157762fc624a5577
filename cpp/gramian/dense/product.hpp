// Matrix products, threaded when large. The result must not overlap a factor, unless the name says "in place".
#pragma once

#include <cstdint>

#include "gramian/dense/matrix.hpp"

namespace gramian {

enum class Update : std::uint8_t { assign, add, subtract };

template <class T>
void update_with_product(View<T> c, Update update, AnyLayout<T> a, AnyLayout<T> b);

/// C = A B.
template <class T>
void multiply(View<T> c, AnyLayout<T> a, AnyLayout<T> b) {
  update_with_product(c, Update::assign, a, b);
}

/// C += A B.
template <class T>
void add_product(View<T> c, AnyLayout<T> a, AnyLayout<T> b) {
  update_with_product(c, Update::add, a, b);
}

/// C -= A B.
template <class T>
void subtract_product(View<T> c, AnyLayout<T> a, AnyLayout<T> b) {
  update_with_product(c, Update::subtract, a, b);
}

template <class T>
Matrix<T> product(AnyLayout<T> a, AnyLayout<T> b) {
  Matrix<T> c(a.rows, b.cols);
  multiply(c, a, b);
  return c;
}

/// C = A B for finite factors that may be triangular, or hold large blocks of zeros.
template <class T>
void multiply_skipping_zeros(View<T> c, AnyLayout<T> a, AnyLayout<T> b);

/// The first `b.cols` columns of A become A B, with little extra memory.
template <class T>
void multiply_right_in_place(View<T> a, AnyLayout<T> b);

/// B = A B for a square A, with little extra memory.
template <class T>
void multiply_left_in_place(AnyLayout<T> a, View<T> b);

/// As `update_with_product`, for a result known to be Hermitian: half the work, and exact symmetry.
template <class T>
void update_hermitian(View<T> c, Update update, AnyLayout<T> a, AnyLayout<T> b);

}  // namespace gramian
