// The singular value decomposition A = U diag(s) V^H of a dense matrix, or of a stack of them.
#pragma once

#include <cstdint>
#include <vector>

#include "gramian/dense/matrix.hpp"

namespace gramian {

enum class SvdMethod : std::uint8_t { automatic, golub_reinsch, divide_conquer, jacobi };

/// Writes the min(m, n) singular values in descending order. `u` is m by m or m by min(m, n), and `vh` is n by n
/// or min(m, n) by n; an empty one is not computed.
template <class T>
void svd(AnyLayout<T> a, View<T> u, Real<T>* s, View<T> vh, SvdMethod method = SvdMethod::automatic);

template <class T>
struct ThinSvd {
  Matrix<T> u;
  std::vector<Real<T>> s;
  Matrix<T> vh;

  explicit ThinSvd(Operand<T> a) : u(a.rows, std::min(a.rows, a.cols)), s(u.cols()), vh(u.cols(), a.cols) {
    svd<T>(a, u, s.data(), vh);
  }
};

/// Matrices of one shape, `step` entries apart, and room for their factors, each directly after the one before.
template <class T>
struct SvdStack {
  Index count;
  Index step;
  Operand<T> first;
  View<T> first_u;
  Real<T>* first_s;
  View<T> first_vh;

  Operand<T> a(Index i) const {
    Operand<T> member = first;
    member.data += i * step;
    return member;
  }
  View<T> u(Index i) const { return nth(first_u, i); }
  Real<T>* s(Index i) const { return first_s + i * std::min(first.rows, first.cols); }
  View<T> vh(Index i) const { return nth(first_vh, i); }

 private:
  static View<T> nth(View<T> a, Index i) { return a.block(0, i * a.cols(), a.rows(), a.cols()); }
};

template <class T>
void svd_of_stack(const SvdStack<T>& stack, SvdMethod method = SvdMethod::automatic);

}  // namespace gramian
