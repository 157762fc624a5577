// Strided series as the polynomials that `Transform` multiplies. A real series has its second half folded into the
// imaginary parts, since z^M is i. That halves the length, and needs no untangling afterwards.
#pragma once

#include "gramian/hankel/transform.hpp"

namespace gramian {

/// Entry k is the coefficient of z^(first + k). `Entry` is const for a series that is only read.
template <class Entry>
struct Series {
  using T = std::remove_const_t<Entry>;

  Entry* data;
  Index size;
  Index step;
  double factor = 1;
  bool conjugated = false;
  Index first = 0;

  /// The transform that holds `length` coefficients.
  static Transform transform_for(Index length) { return Transform(is_complex<T> ? length : ceil_div(length, 2)); }

  Series reversed() const { return {data + (size - 1) * step, size, -step, factor, conjugated, first}; }

  void read_into(const Transform& transform, Complexes* x) const {
    transform.read(x, [series = *this, half = transform.size()](Index i) GRAMIAN_INLINE_LAMBDA {
      if constexpr (is_complex<T>) {
        return series.conjugated ? conjugate(series.gather(i)) : series.gather(i);
      } else {
        return Complexes{series.gather(i), series.gather(half + i)};
      }
    });
  }

  template <bool accumulate>
  void write_from(const Transform& transform, const Complexes* x) const {
    transform.write(x, [series = *this, half = transform.size()](Index i, Complexes values) GRAMIAN_INLINE_LAMBDA {
      if constexpr (is_complex<T>) {
        series.template scatter<accumulate>(i, series.conjugated ? conjugate(values) : values);
      } else {
        series.template scatter<accumulate>(i, values.re);
        series.template scatter<accumulate>(half + i, values.im);
      }
    });
  }

  GRAMIAN_INLINE Lanes<T> gather(Index power) const {
    const Index k = power - first;
    if constexpr (!is_complex<T>) {
      if (is_inside(k) && step == 1) return factor * load(data + k);
      if (is_inside(k) && step == -1) return factor * gramian::reversed(load(data - k - (lane_count - 1)));
    }
    Lanes<T> values{};
    for (Index i = std::max<Index>(k, 0); i < std::min(size, k + lane_count); ++i) {
      set_lane(values, static_cast<int>(i - k), factor * data[i * step]);
    }
    return values;
  }

  template <bool accumulate>
  GRAMIAN_INLINE void scatter(Index power, Lanes<T> values) const {
    const Index k = power - first;
    if constexpr (!is_complex<T>) {
      if (is_inside(k) && step == 1)
        return store(data + k, accumulate ? load(data + k) + factor * values : factor * values);
    }
    for (Index i = std::max<Index>(k, 0); i < std::min(size, k + lane_count); ++i) {
      data[i * step] = (accumulate ? data[i * step] : T(0)) + factor * get_lane(values, static_cast<int>(i - k));
    }
  }

  bool is_inside(Index k) const { return k >= 0 && k + lane_count <= size; }
};

}  // namespace gramian
