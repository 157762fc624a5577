// What a CPU level's library offers to <gramian/eigen.hpp>. No Eigen type crosses it, so the user's Eigen may be of any
// version and compiled with any flags. New members go at the end, since compiled programs rely on the layout.
#pragma once

#include "gramian/equations/triangular.hpp"

namespace gramian::door {

/// Room for a result, which the caller provides once the size is known. Without an `owner` the result is not wanted.
template <class T>
struct Room {
  void* owner = nullptr;
  T* (*resize)(void* owner, Index rows, Index cols) = nullptr;

  bool wanted() const { return owner != nullptr; }
  View<T> of_size(Index rows, Index cols) const {
    return wanted() ? View<T>(resize(owner, rows, cols), rows, cols, rows) : View<T>();
  }
};

template <class T>
struct TripletRooms {
  Room<T> u;
  Room<Real<T>> s;
  Room<T> v;
};

template <class T>
struct Table {
  void (*svd)(Operand<T> a, bool full_u, bool full_v, TripletRooms<T> to);
  void (*adaptive_svd)(Operand<T> a, Index count, double tolerance, TripletRooms<T> to);
  void (*hankel_svd)(Operand<T> record, Index outputs, Index block_rows, Index count, double tolerance,
                     TripletRooms<T> to);
  void (*schur)(Operand<T> a, Room<T> t, Room<T> z);
  void (*eigenpairs)(Operand<T> a, Room<Complex> values, Room<Complex> vectors);
  void (*hermitian_eigenpairs)(Operand<T> a, Room<Real<T>> values, Room<T> vectors);
  void (*lyapunov)(Operand<T> a, Operand<T> q, Time time, Room<T> x);
  void (*sylvester)(Operand<T> a, Operand<T> b, Operand<T> q, Time time, Room<T> x);
  void (*riccati)(Operand<T> a, Operand<T> b, Operand<T> q, Operand<T> r, Time time, Room<T> x);
  void (*balanced_truncation)(Operand<T> a, Operand<T> b, Operand<T> c, Index order, Time time, Room<T> reduced_a,
                              Room<T> reduced_b, Room<T> reduced_c, Room<Real<T>> hsv);
};

/// In single precision only the SVD is native. The rest is computed in double.
template <class T>
struct SingleTable {
  decltype(Table<T>::svd) svd;
};

struct Tables {
  const Table<double>* real;
  const Table<Complex>* complex;
  const SingleTable<float>* single_real;
  const SingleTable<std::complex<float>>* single_complex;
  void (*set_num_threads)(int count);
};

/// Those of the best level that is installed and that this processor can run.
const Tables& tables();

}  // namespace gramian::door
