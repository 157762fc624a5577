#include "gramian/adaptive/stream.hpp"
#include "gramian/dense/copy.hpp"
#include "gramian/equations/adi.hpp"
#include "gramian/hankel/hankel.hpp"
#include "gramian/svd/svd.hpp"
#include "gramian/systems/frequency.hpp"
#include "gramian/systems/simulate.hpp"
#include "harness.hpp"

namespace gramian::test {
namespace {

/// A stable matrix, both dense and in compressed rows: a chain, with `links` random entries more in each row.
template <class T>
struct Network {
  Matrix<T> dense;
  std::vector<std::int64_t> starts{0};
  std::vector<std::int64_t> columns;
  std::vector<T> values;

  Network(Index n, int links) : dense(Matrix<T>::zero(n, n)) {
    for (Index i = 0; i < n; ++i) {
      dense(i, (i + 1) % n) = -2;
      dense((i + 1) % n, i) = 2;
      for (int k = 0; k < links; ++k)
        dense(i, static_cast<Index>(generator()() % n)) += random_matrix<T>(1, 1)(0, 0) / 4.0;
      dense(i, i) = -1;
    }
    for (Index i = 0; i < n; ++i) {
      for (Index j = 0; j < n; ++j) {
        if (dense(i, j) == T(0)) continue;
        columns.push_back(j);
        values.push_back(dense(i, j));
      }
      starts.push_back(static_cast<std::int64_t>(values.size()));
    }
  }

  SparseRows<T> sparse() const { return {dense.rows(), dense.cols(), starts.data(), columns.data(), values.data()}; }
};

const Case low_rank("low-rank Gramians, by banded and by sparse LU", [] {
  for_double_types([](auto zero) {
    using T = decltype(zero);
    for (const int links : {0, 3}) {
      constexpr Index n = 170;
      const Network<T> a(n, links);
      const Matrix<T> b = random_matrix<T>(n, 2);
      const auto factors = low_rank_gramians<T>(a.sparse(), nullptr, b, b.adjoint(), 1e-12, 1000);
      const Plain constant = Plain(b) * Plain(b).adjoint();
      for (const int side : {0, 1}) {
        Plain x(n, n);
        for (T* column : factors[side].columns) {
          const Plain z = as_column(column, n);
          x = x.plus(z * z.adjoint());
        }
        const Plain half = (side == 0 ? Plain(a.dense) : Plain(a.dense).adjoint()) * x;
        expect_below(half.plus(half.adjoint()).plus(constant).norm(), 1e-11 * constant.norm(), "the residual");
      }
    }
  });
});

const Case transfer("dense and sparse transfer functions agree with the series of the impulse response", [] {
  for_double_types([](auto zero) {
    using T = decltype(zero);
    constexpr Index steps = 60;
    const Network<T> a(120, 3);
    const Matrix<T> b = random_matrix<T>(120, 1);
    const Matrix<T> c = random_matrix<T>(3, 120);
    const Matrix<T> impulse(1, steps);
    impulse.set_identity();
    const Matrix<T> response(3, steps);
    simulate<T>(dense_operator<T>(a.dense), b, c, impulse, Matrix<T>::zero(120, 1), response);

    std::vector<Complex> points(19);
    Plain powers(steps, 19);
    for (Index j = 0; j < 19; ++j) {
      points[j] = std::polar(12.0, static_cast<double>(j));
      for (Index k = 0; k < steps; ++k) powers(k, j) = std::pow(points[j], -static_cast<double>(k));
    }
    const Plain expected = Plain(response) * powers;
    const SparseRows<T> rows = a.sparse();
    const Model<T> g{dense<T>(a.dense), dense<T>(b), dense<T>(c), Dense<T>::Zero(3, 1), Time::discrete};
    for (const Model<T>& model : {g, Model<T>{{}, g.b, g.c, g.d, g.time, &rows}}) {
      const Dense<Complex> values = TransferFunction<T>(model).at(points);
      expect_below((expected - view(values)).norm(), 1e-13 * expected.norm(), "the error");
    }
  });
});

const Case hankel("Hankel products, and the average of a Hankel matrix", [] {
  for_double_types([](auto zero) {
    using T = decltype(zero);
    for (const auto& [length, rows, outputs, inputs] :
         {std::array<Index, 4>{5, 2, 1, 1}, {40, 4, 2, 3}, {129, 64, 3, 2}, {9000, 20, 1, 1}}) {
      const Matrix<T> samples = random_matrix<T>(outputs * inputs, length);
      const LinearOperator<T> h = Hankel<T>(samples, outputs, rows).as_operator();
      const Matrix<T> formed(h.rows, h.cols);
      for (Index j = 0; j < h.cols; ++j) {
        for (Index i = 0; i < h.rows; ++i)
          formed(i, j) = samples(i % outputs * inputs + j % inputs, i / outputs + j / inputs);
      }
      for (const bool adjoint : {false, true}) {
        const Matrix<T> x = random_matrix<T>(adjoint ? h.rows : h.cols, 2);
        const Matrix<T> y(adjoint ? h.cols : h.rows, 2);
        h.apply(x, y, adjoint);
        const Plain expected = (adjoint ? Plain(formed).adjoint() : Plain(formed)) * x;
        expect_below((expected - y).norm(), 1e-13 * expected.norm(), "a product's error");
      }
      const Matrix<T> averaged(samples.rows(), length);
      average_antidiagonals<T>(Matrix<T>::identity(h.rows), formed.transposed(), outputs, averaged);
      expect_below((Plain(samples) - averaged).norm(), 1e-13 * Plain(samples).norm(), "the average's error");
    }
  });
});

const Case triplets("leading triplets, each of them double", [] {
  for_double_types([](auto zero) {
    using T = decltype(zero);
    const Matrix<T> half = random_matrix<T>(40, 55);
    const Matrix<T> a = Matrix<T>::zero(80, 110);
    copy(half, a.top(40).left(55));
    copy(half, a.from(40, 55));
    const std::vector<double> expected = ThinSvd<T>(half).s;
    for (const auto method : {TripletMethod::lanczos, TripletMethod::recursive}) {
      const Triplets<T> found = leading_triplets<T>(dense_operator<T>(a), {5, -1, 1e-10, 100000, method});
      expect(found.converged && found.s.size() == 5, "no convergence");
      for (Index i = 0; i < 5; ++i)
        expect_below(std::abs(found.s[i] - expected[i / 2]), 1e-10 * expected[0], "a value's error");
      expect_below((Plain(a) * found.v - Plain(found.u) * Plain::diagonal(found.s)).norm(), 3e-10 * expected[0],
                   "the residual");
    }
    Stream<T> streamed{Matrix<T>(40, 0), {}, Matrix<T>(40, 0)};
    streamed.append(half, {40, -1, -1, 1});
    expect_below((Plain::diagonal(streamed.s) - Plain::diagonal(expected)).norm(), 1e-13 * expected[0],
                 "the streamed error");
  });
});

}  // namespace
}  // namespace gramian::test
