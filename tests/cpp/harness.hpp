// Test cases, and plain reference arithmetic that shares no kernel with the core.
#pragma once

#include <random>
#include <string>
#include <vector>

#include "gramian/dense/matrix.hpp"
#include "gramian/runtime/error.hpp"

namespace gramian::test {

/// Adds a case to those that `main` runs.
struct Case {
  Case(const char* name, void (*run)());
};

inline void expect(bool holds, const std::string& what) {
  if (!holds) throw std::logic_error(what);
}

inline void expect_below(double value, double bound, const std::string& what) {
  expect(value <= bound, what + " is " + to_text(value) + ", above " + to_text(bound));
}

template <class Call>
void expect_failure(Failure failure, const Call& call) {
  try {
    call();
  } catch (const Error& error) {
    return expect(error.failure() == failure, std::string("the wrong kind of failure: ") + error.what());
  }
  expect(false, "no failure");
}

/// Calls `check(T{})` for each scalar type.
template <class Check>
void for_double_types(const Check& check) {
  check(double{});
  check(Complex{});
}

template <class Check>
void for_all_types(const Check& check) {
  for_double_types(check);
  check(float{});
  check(std::complex<float>{});
}

std::mt19937& generator();

template <class T>
Matrix<T> random_matrix(Index rows, Index cols) {
  std::uniform_real_distribution<Real<T>> uniform(-1, 1);
  Matrix<T> a(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) a(i, j) = narrowed<T>({uniform(generator()), uniform(generator())});
  }
  return a;
}

/// A matrix of any scalar type, in complex double precision.
class Plain {
 public:
  Plain(Index rows, Index cols) : rows_(rows), cols_(cols), entries_(rows * cols) {}

  template <class Self, class Entry>
  Plain(const BasicView<Self, Entry>& a) : Plain(a.rows(), a.cols()) {
    for (Index k = 0; k < rows_ * cols_; ++k) entries_[k] = a(k % rows_, k / rows_);
  }

  template <class Values>
  static Plain diagonal(const Values& values) {
    const auto size = static_cast<Index>(values.size());
    Plain a(size, size);
    for (Index i = 0; i < size; ++i) a(i, i) = values[i];
    return a;
  }
  static Plain identity(Index size) { return diagonal(std::vector<double>(size, 1)); }

  Index cols() const { return cols_; }
  Complex& operator()(Index i, Index j) { return entries_[i + j * rows_]; }
  Complex operator()(Index i, Index j) const { return entries_[i + j * rows_]; }

  Plain adjoint() const;
  Plain plus(const Plain& other, Complex weight = 1) const;
  Plain operator-(const Plain& other) const { return plus(other, -1); }
  Plain operator*(const Plain& other) const;
  double norm() const;
  /// How far the columns are from orthonormal.
  double skew() const { return (adjoint() * *this - identity(cols_)).norm(); }

 private:
  Index rows_;
  Index cols_;
  std::vector<Complex> entries_;
};

/// The rounding error that is allowed in a problem of this size.
template <class T>
double allowed(Index size) {
  return 20 * static_cast<double>(size) * epsilon<T>;
}

}  // namespace gramian::test
