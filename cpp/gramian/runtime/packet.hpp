// One SIMD register of the CPU level being compiled. This is the only file that knows instruction sets.
// Complex numbers lie in a packet as they do in memory, real and imaginary parts in turn.
#pragma once

#include <cstdint>
#include <cstring>
#include <utility>

#ifdef __SSE2__
#include <immintrin.h>
#endif

#include "gramian/runtime/scalar.hpp"

#define GRAMIAN_INLINE inline __attribute__((always_inline))
#define GRAMIAN_INLINE_LAMBDA __attribute__((always_inline))
// For loops over arrays of packets, which stay in registers only when fully unrolled.
#define GRAMIAN_UNROLL _Pragma("GCC unroll 16")

namespace gramian {

#if defined(__AVX512F__)
inline constexpr int packet_bytes = 64;
#elif defined(__AVX2__)
inline constexpr int packet_bytes = 32;
#else
inline constexpr int packet_bytes = 16;
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
inline constexpr int packet_registers = 32;
#else
inline constexpr int packet_registers = 16;
#endif

using Doubles = double __attribute__((vector_size(packet_bytes)));
using Floats = float __attribute__((vector_size(packet_bytes)));

template <class T>
using Packet = std::conditional_t<std::is_same_v<Real<T>, double>, Doubles, Floats>;

/// What comparing two packets gives: all ones in the lanes where the comparison holds.
template <class P>
using Mask = decltype(P{} < P{});

/// Values of T in one packet.
template <class T>
inline constexpr int lanes = packet_bytes / sizeof(T);

template <class P>
using Lane = std::decay_t<decltype(P{}[0])>;

template <class T>
GRAMIAN_INLINE Packet<T> load(const T* from) {
  Packet<T> x;
  std::memcpy(&x, from, sizeof x);
  return x;
}

template <class T>
GRAMIAN_INLINE void store(T* to, Packet<T> x) {
  // Unlike memcpy, this tells the compiler that only reals change, so pointers and sizes stay in registers.
  typedef Real<T> Unaligned __attribute__((vector_size(packet_bytes), aligned(sizeof(Real<T>))));  // NOLINT
  *reinterpret_cast<Unaligned*>(to) = x;
}

template <class R>
GRAMIAN_INLINE Packet<R> broadcast(R value) {
  return value - Packet<R>{};
}

namespace detail {

template <class P>
using LaneSequence = std::make_integer_sequence<int, lanes<Lane<P>>>;

template <class Pattern, class P, int... lane>
GRAMIAN_INLINE P shuffle(P a, P b, std::integer_sequence<int, lane...>) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Pattern::source(lane, sizeof...(lane))...);
#else
  return __builtin_shuffle(a, b, Mask<P>{Pattern::source(lane, sizeof...(lane))...});
#endif
}

/// Lane i of the result is lane `Pattern::source(i, width)` of a and b laid end to end.
template <class Pattern, class P>
GRAMIAN_INLINE P shuffle(P a, P b) {
  return shuffle<Pattern>(a, b, LaneSequence<P>{});
}

template <int distance>
struct Exchange {
  static constexpr int source(int i, int /*width*/) { return i ^ distance; }
};
template <int offset>
struct Window {
  static constexpr int source(int i, int /*width*/) { return i + offset; }
};
template <int group, int half>
struct Interleave {
  static constexpr int source(int i, int width) { return (i & ~group) + half * group + ((i & group) == 0 ? 0 : width); }
};
struct Alternate {
  static constexpr int source(int i, int width) { return i % 2 * width; }
};
struct Reverse {
  static constexpr int source(int i, int width) { return width - 1 - i; }
};

template <class P, int... lane>
GRAMIAN_INLINE Mask<P> lane_numbers(std::integer_sequence<int, lane...>) {
  return Mask<P>{lane...};
}

}  // namespace detail

/// The lanes of a and b, laid end to end, from `offset` on.
template <int offset, class P>
GRAMIAN_INLINE P window(P a, P b) {
  return detail::shuffle<detail::Window<offset>>(a, b);
}

template <class P>
GRAMIAN_INLINE P reversed(P x) {
  return detail::shuffle<detail::Reverse>(x, x);
}

/// `even` and `odd` in turn.
template <class R>
GRAMIAN_INLINE Packet<R> alternating(R even, R odd) {
  return detail::shuffle<detail::Alternate>(broadcast(even), broadcast(odd));
}

/// Exchanges real and imaginary parts.
template <class P>
GRAMIAN_INLINE P swap_parts(P x) {
  return detail::shuffle<detail::Exchange<1>>(x, x);
}

template <class P>
GRAMIAN_INLINE P times_i(P x) {
  return swap_parts(x) * alternating<Lane<P>>(-1, 1);
}

template <class P, int distance = lanes<Lane<P>> / 2>
GRAMIAN_INLINE Lane<P> sum_of_lanes(P x) {
  if constexpr (distance == 0) {
    return x[0];
  } else {
    return sum_of_lanes<P, distance / 2>(x + detail::shuffle<detail::Exchange<distance>>(x, x));
  }
}

/// Transposes a square tile of T.
template <class T, int distance = 1>
GRAMIAN_INLINE void transpose(Packet<T> (&tile)[lanes<T>]) {
  if constexpr (distance < lanes<T>) {
    constexpr int group = distance * components<T>;
    GRAMIAN_UNROLL for (int i = 0; i < lanes<T>; ++i) {
      if ((i & distance) != 0) continue;
      const Packet<T> a = tile[i];
      const Packet<T> b = tile[i + distance];
      tile[i] = detail::shuffle<detail::Interleave<group, 0>>(a, b);
      tile[i + distance] = detail::shuffle<detail::Interleave<group, 1>>(a, b);
    }
    transpose<T, 2 * distance>(tile);
  }
}

template <class P>
GRAMIAN_INLINE P lanewise_max(P a, P b) {
  return a > b ? a : b;
}

template <class P>
GRAMIAN_INLINE P lanewise_abs(P x) {
  return (P)((Mask<P>)x & ~(Mask<P>)(-P{}));
}

GRAMIAN_INLINE Doubles lanewise_sqrt(Doubles x) {
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_pd(0xFF, x);
#elif defined(__AVX2__)
  return _mm256_sqrt_pd(x);
#elif defined(__SSE2__)
  return _mm_sqrt_pd(x);
#else
  return Doubles{std::sqrt(x[0]), std::sqrt(x[1])};
#endif
}

GRAMIAN_INLINE bool any_lane(Mask<Doubles> mask) {
#if defined(__AVX512F__)
  return _mm512_test_epi64_mask((__m512i)mask, (__m512i)mask) != 0;
#elif defined(__AVX2__)
  return _mm256_movemask_pd((Doubles)mask) != 0;
#else
  return (mask[0] | mask[1]) != 0;
#endif
}

/// A full packet of an array of T, at `offset`.
template <class T>
struct Whole {
  Index offset;

  GRAMIAN_INLINE Packet<T> load(const T* array) const { return gramian::load(array + offset); }
  GRAMIAN_INLINE void store(T* array, Packet<T> x) const { gramian::store(array + offset, x); }
};

/// `count` values of an array of T, at `offset`. The other lanes load as zero and touch no memory.
template <class T>
class Partial {
 public:
  Index offset;

  GRAMIAN_INLINE Partial(Index first, Index count) : offset(first), reals_(static_cast<int>(count) * components<T>) {}

  GRAMIAN_INLINE Packet<T> load(const T* array) const {
    return load_reals(reinterpret_cast<const Real<T>*>(array + offset));
  }
  GRAMIAN_INLINE void store(T* array, Packet<T> x) const { store_reals(reinterpret_cast<Real<T>*>(array + offset), x); }

 private:
#if defined(__AVX512F__)
  GRAMIAN_INLINE unsigned mask() const { return (1U << reals_) - 1; }
  GRAMIAN_INLINE Doubles load_reals(const double* from) const { return _mm512_maskz_loadu_pd(mask(), from); }
  GRAMIAN_INLINE Floats load_reals(const float* from) const { return _mm512_maskz_loadu_ps(mask(), from); }
  GRAMIAN_INLINE void store_reals(double* to, Doubles x) const { _mm512_mask_storeu_pd(to, mask(), x); }
  GRAMIAN_INLINE void store_reals(float* to, Floats x) const { _mm512_mask_storeu_ps(to, mask(), x); }
#elif defined(__AVX2__)
  GRAMIAN_INLINE __m256i mask() const {
    return (__m256i)(detail::lane_numbers<Packet<T>>(detail::LaneSequence<Packet<T>>{}) < reals_);
  }
  GRAMIAN_INLINE Doubles load_reals(const double* from) const { return _mm256_maskload_pd(from, mask()); }
  GRAMIAN_INLINE Floats load_reals(const float* from) const { return _mm256_maskload_ps(from, mask()); }
  GRAMIAN_INLINE void store_reals(double* to, Doubles x) const { _mm256_maskstore_pd(to, mask(), x); }
  GRAMIAN_INLINE void store_reals(float* to, Floats x) const { _mm256_maskstore_ps(to, mask(), x); }
#else
  GRAMIAN_INLINE Packet<T> load_reals(const Real<T>* from) const {
    Packet<T> x{};
    GRAMIAN_UNROLL for (int i = 0; i < lanes<Real<T>>; ++i) x[i] = i < reals_ ? from[i] : 0;
    return x;
  }
  GRAMIAN_INLINE void store_reals(Real<T>* to, Packet<T> x) const {
    GRAMIAN_UNROLL for (int i = 0; i < lanes<Real<T>>; ++i) {
      if (i < reals_) to[i] = x[i];
    }
  }
#endif

  int reals_;
};

/// Calls `body(at)` along arrays of `size` values, where `at.load(array)` and `at.store(array, x)` reach one packet.
template <class T, class Body>
GRAMIAN_INLINE void for_each_packet(Index size, const Body& body) {
  Index i = 0;
  for (; i + lanes<T> <= size; i += lanes<T>) body(Whole<T>{i});
  if (i < size) body(Partial<T>(i, size - i));
}

/// A scalar, spread out for multiplying packets.
template <class T>
class Multiplier {
 public:
  Multiplier() = default;
  GRAMIAN_INLINE explicit Multiplier(T value) : re_(broadcast(std::real(value))) {
    if constexpr (is_complex<T>) im_ = broadcast(value.imag()) * alternating<Real<T>>(-1, 1);
  }

  /// y + value * x.
  GRAMIAN_INLINE Packet<T> add_to(Packet<T> y, Packet<T> x) const {
    if constexpr (is_complex<T>) y += im_ * swap_parts(x);
    return y + re_ * x;
  }

  GRAMIAN_INLINE Packet<T> operator*(Packet<T> x) const {
    if constexpr (is_complex<T>) return re_ * x + im_ * swap_parts(x);
    return re_ * x;
  }

 private:
  Packet<T> re_{};
  Packet<T> im_{};
};

/// A running sum of conj(a) * x.
template <class T>
class InnerProduct {
 public:
  GRAMIAN_INLINE void add(Packet<T> a, Packet<T> x) {
    re_ += a * x;
    if constexpr (is_complex<T>) im_ -= a * times_i(x);
  }

  GRAMIAN_INLINE T total() const {
    if constexpr (is_complex<T>) {
      return {sum_of_lanes(re_), sum_of_lanes(im_)};
    } else {
      return sum_of_lanes(re_);
    }
  }

 private:
  Packet<T> re_{};
  Packet<T> im_{};
};

}  // namespace gramian
