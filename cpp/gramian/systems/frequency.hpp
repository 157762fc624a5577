// The transfer function C (sI - A)^-1 B at many points s. Column k of `values` gets the value at point k, row by row.
#pragma once

#include "gramian/sparse/rows.hpp"

namespace gramian {

/// Balances A and reduces it to Hessenberg form once; then each point costs O(n^2) (Laub 1981).
template <class T>
void transfer_values(AnyLayout<T> a, AnyLayout<T> b, AnyLayout<T> c, const Complex* points, View<Complex> values);

/// One banded or sparse factorisation for each point.
template <class T>
void transfer_values(const SparseRows<T>& a, AnyLayout<T> b, AnyLayout<T> c, const Complex* points,
                     View<Complex> values);

}  // namespace gramian
