// gramian in Eigen's types. Link with gramian::eigen, which loads the best CPU level at the first call.
// The functions take any dense expression, compute in double precision, and throw `gramian::Error` for a wrong shape,
// an entry that is not finite, or a problem that has no answer.
#pragma once

#include "gramian/doors/bdcsvd.hpp"

namespace gramian::eigen {

/// A is nearly U diag(s) V^H.
template <class T>
struct Triplets {
  door::Plain<T> u;
  Eigen::VectorXd s;
  door::Plain<T> v;
};

/// A = Z T Z^H. A real T has a 2x2 block on its diagonal for each complex pair of eigenvalues.
template <class T>
struct Schur {
  door::Plain<T> t;
  door::Plain<T> z;
};

/// Each vector has unit length.
template <class T, class Value = T>
struct Eigenpairs {
  door::Column<Value> values;
  door::Plain<T> vectors;
};

/// D stays as it was. `hsv` has all the Hankel singular values of the full model.
template <class T>
struct Reduced {
  door::Plain<T> a;
  door::Plain<T> b;
  door::Plain<T> c;
  Eigen::VectorXd hsv;
};

/// At first `OMP_NUM_THREADS` or, without it, the number of processors that the process may run on.
inline void set_num_threads(int count) { door::tables().set_num_threads(count); }

/// The `count` leading singular triplets, with residuals within `tolerance` times the largest value.
template <class A, class T = door::Working<A>>
Triplets<T> adaptive_svd(const Eigen::MatrixBase<A>& a, Index count, double tolerance = 1e-10) {
  Triplets<T> found;
  door::table<T>().adaptive_svd(*door::Argument<T>(a), count, tolerance,
                                {door::room(found.u), door::room(found.s), door::room(found.v)});
  return found;
}

/// The same for the block Hankel matrix whose block (i, j) is sample i + j, which is never formed. Each row of
/// `samples` is one sample: a matrix with `outputs` rows, row by row. By default the matrix has half as many block rows
/// as samples.
template <class Samples, class T = door::Working<Samples>>
Triplets<T> hankel_svd(const Eigen::MatrixBase<Samples>& samples, Index count, Index outputs = 1, Index block_rows = 0,
                       double tolerance = 1e-10) {
  Triplets<T> found;
  door::table<T>().hankel_svd(*door::Argument<T>(samples), outputs,
                              block_rows == 0 ? (samples.rows() + 1) / 2 : block_rows, count, tolerance,
                              {door::room(found.u), door::room(found.s), door::room(found.v)});
  return found;
}

template <class A, class T = door::Working<A>>
Schur<T> schur(const Eigen::MatrixBase<A>& a) {
  Schur<T> form;
  door::table<T>().schur(*door::Argument<T>(a), door::room(form.t), door::room(form.z));
  return form;
}

template <class A, class T = door::Working<A>>
Eigen::VectorXcd eigenvalues(const Eigen::MatrixBase<A>& a) {
  Eigen::VectorXcd values;
  door::table<T>().eigenpairs(*door::Argument<T>(a), door::room(values), {});
  return values;
}

template <class A, class T = door::Working<A>>
Eigenpairs<Complex> eigenpairs(const Eigen::MatrixBase<A>& a) {
  Eigenpairs<Complex> pairs;
  door::table<T>().eigenpairs(*door::Argument<T>(a), door::room(pairs.values), door::room(pairs.vectors));
  return pairs;
}

/// From the lower triangle, with the values in ascending order.
template <class A, class T = door::Working<A>>
Eigenpairs<T, double> hermitian_eigenpairs(const Eigen::MatrixBase<A>& a, bool vectors = true) {
  Eigenpairs<T, double> pairs;
  door::table<T>().hermitian_eigenpairs(*door::Argument<T>(a), door::room(pairs.values),
                                        door::room(pairs.vectors, vectors));
  return pairs;
}

/// The X of A X + X A^H + Q = 0, or of A X A^H - X + Q = 0.
template <class A, class Q, class T = door::Working<A, Q>>
door::Plain<T> lyapunov(const Eigen::MatrixBase<A>& a, const Eigen::MatrixBase<Q>& q, Time time = Time::continuous) {
  door::Plain<T> x;
  door::table<T>().lyapunov(*door::Argument<T>(a), *door::Argument<T>(q), time, door::room(x));
  return x;
}

/// The X of A X + X B = Q, or of A X B - X = Q.
template <class A, class B, class Q, class T = door::Working<A, B, Q>>
door::Plain<T> sylvester(const Eigen::MatrixBase<A>& a, const Eigen::MatrixBase<B>& b, const Eigen::MatrixBase<Q>& q,
                         Time time = Time::continuous) {
  door::Plain<T> x;
  door::table<T>().sylvester(*door::Argument<T>(a), *door::Argument<T>(b), *door::Argument<T>(q), time, door::room(x));
  return x;
}

/// The stabilising X of A^H X + X A - X B R^-1 B^H X + Q = 0, or of
/// A^H X A - X - A^H X B (R + B^H X B)^-1 B^H X A + Q = 0.
template <class A, class B, class Q, class R, class T = door::Working<A, B, Q, R>>
door::Plain<T> riccati(const Eigen::MatrixBase<A>& a, const Eigen::MatrixBase<B>& b, const Eigen::MatrixBase<Q>& q,
                       const Eigen::MatrixBase<R>& r, Time time = Time::continuous) {
  door::Plain<T> x;
  door::table<T>().riccati(*door::Argument<T>(a), *door::Argument<T>(b), *door::Argument<T>(q), *door::Argument<T>(r),
                           time, door::room(x));
  return x;
}

/// For a stable model. The result has fewer states than `order` if the rest are rounding error.
template <class A, class B, class C, class T = door::Working<A, B, C>>
Reduced<T> balanced_truncation(const Eigen::MatrixBase<A>& a, const Eigen::MatrixBase<B>& b,
                               const Eigen::MatrixBase<C>& c, Index order, Time time = Time::continuous) {
  Reduced<T> g;
  door::table<T>().balanced_truncation(*door::Argument<T>(a), *door::Argument<T>(b), *door::Argument<T>(c), order, time,
                                       door::room(g.a), door::room(g.b), door::room(g.c), door::room(g.hsv));
  return g;
}

}  // namespace gramian::eigen
