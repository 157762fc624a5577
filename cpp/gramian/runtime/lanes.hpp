// One independent problem in each SIMD lane: scalar algorithms, run on several matrices or frequencies at once.
#pragma once

#include "gramian/runtime/packet.hpp"

namespace gramian {

inline constexpr int lane_count = lanes<double>;

/// A complex number in each lane.
struct Complexes {
  Doubles re;
  Doubles im;
};

/// A T, in double precision, in each lane.
template <class T>
using Lanes = std::conditional_t<is_complex<T>, Complexes, Doubles>;

GRAMIAN_INLINE Complexes broadcast_complex(Complex x) { return {broadcast(x.real()), broadcast(x.imag())}; }

GRAMIAN_INLINE Complexes operator+(Complexes a, Complexes b) { return {a.re + b.re, a.im + b.im}; }
GRAMIAN_INLINE Complexes operator-(Complexes a, Complexes b) { return {a.re - b.re, a.im - b.im}; }
GRAMIAN_INLINE Complexes operator-(Complexes a) { return {-a.re, -a.im}; }
GRAMIAN_INLINE Complexes operator*(Doubles a, Complexes b) { return {a * b.re, a * b.im}; }
GRAMIAN_INLINE Complexes operator*(Complexes a, Complexes b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/// y + a x, in an order that contracts to fused multiply-adds.
GRAMIAN_INLINE Doubles add_product(Doubles y, Doubles a, Doubles x) { return y + a * x; }
GRAMIAN_INLINE Complexes add_product(Complexes y, Doubles a, Complexes x) { return {y.re + a * x.re, y.im + a * x.im}; }
GRAMIAN_INLINE Complexes add_product(Complexes y, Complexes a, Complexes x) {
  return {y.re + a.re * x.re - a.im * x.im, y.im + a.re * x.im + a.im * x.re};
}

GRAMIAN_INLINE Doubles real_part(Doubles x) { return x; }
GRAMIAN_INLINE Doubles real_part(Complexes x) { return x.re; }
GRAMIAN_INLINE Doubles conjugate(Doubles x) { return x; }
GRAMIAN_INLINE Complexes conjugate(Complexes x) { return {x.re, -x.im}; }
GRAMIAN_INLINE Doubles abs2(Doubles x) { return x * x; }
GRAMIAN_INLINE Doubles abs2(Complexes x) { return x.re * x.re + x.im * x.im; }
GRAMIAN_INLINE Doubles abs1(Doubles x) { return lanewise_abs(x); }
GRAMIAN_INLINE Doubles abs1(Complexes x) { return lanewise_abs(x.re) + lanewise_abs(x.im); }

GRAMIAN_INLINE Doubles select(Mask<Doubles> mask, Doubles a, Doubles b) { return mask ? a : b; }
GRAMIAN_INLINE Complexes select(Mask<Doubles> mask, Complexes a, Complexes b) {
  return {mask ? a.re : b.re, mask ? a.im : b.im};
}

GRAMIAN_INLINE double get_lane(const Doubles& x, int lane) { return x[lane]; }
GRAMIAN_INLINE Complex get_lane(const Complexes& x, int lane) { return {x.re[lane], x.im[lane]}; }
GRAMIAN_INLINE void set_lane(Doubles& x, int lane, double value) { x[lane] = value; }
GRAMIAN_INLINE void set_lane(Complexes& x, int lane, Complex value) {
  x.re[lane] = value.real();
  x.im[lane] = value.imag();
}

/// The same T in every lane.
template <class T>
GRAMIAN_INLINE Lanes<T> in_every_lane(T value) {
  if constexpr (is_complex<T>) {
    return broadcast_complex(value);
  } else {
    return broadcast<double>(value);
  }
}

}  // namespace gramian
