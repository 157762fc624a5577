// Linear systems with a triangular matrix.
#pragma once

#include <cstdint>

#include "gramian/dense/matrix.hpp"

namespace gramian {

enum class Triangle : std::uint8_t { upper, lower, unit_upper, unit_lower };

/// B = T^-1 B, where T is that triangle of A. The rest of A is not read.
template <class T>
void solve_triangle(AnyLayout<T> a, Triangle triangle, View<T> b);

}  // namespace gramian
