#include <array>

#include "gramian/dense/copy.hpp"
#include "gramian/dense/hessenberg.hpp"
#include "gramian/dense/product.hpp"
#include "gramian/dense/qr.hpp"
#include "gramian/schur/schur.hpp"
#include "harness.hpp"

namespace gramian::test {
namespace {

const Case products("products of every edge shape and layout", [] {
  for_all_types([](auto zero) {
    using T = decltype(zero);
    for (const auto& [m, n, k] : {std::array<Index, 3>{1, 1, 1},
                                  {7, 1, 9},
                                  {25, 9, 3},
                                  {33, 5, 257},
                                  {210, 3, 40},
                                  {97, 70, 31},
                                  {5, 6, 900},
                                  {110, 5, 1100}}) {
      const Matrix<T> a = random_matrix<T>(m, k);
      const Matrix<T> b = random_matrix<T>(k, n);
      const Matrix<T> a_adjoint = copy_of<T>(a.adjoint());
      const Matrix<T> b_adjoint = copy_of<T>(b.adjoint());
      const Plain expected = Plain(a) * b;
      for (const Operand<T> left : {Operand<T>(a), a_adjoint.adjoint()}) {
        for (const Operand<T> right : {Operand<T>(b), b_adjoint.adjoint()}) {
          expect_below((expected - product<T>(left, right)).norm(), allowed<T>(k) * expected.norm(),
                       "a product's error");
        }
      }
    }
  });
});

const Case thin_products("thin products of every width, added and subtracted", [] {
  for_all_types([](auto zero) {
    using T = decltype(zero);
    for (Index n = 2; n <= 25; ++n) {
      const Matrix<T> a = random_matrix<T>(n == 3 ? 2100 : 203, 19);
      const Matrix<T> b = random_matrix<T>(a.cols(), n);
      const Matrix<T> c = random_matrix<T>(a.rows(), n);
      const Plain before = c;
      const Plain change = Plain(a) * b;
      add_product<T>(c, a, b);
      expect_below((before.plus(change) - c).norm(), allowed<T>(19) * change.norm(), "the error of a sum");
      subtract_product<T>(c, a, b);
      expect_below((before - c).norm(), allowed<T>(19) * change.norm(), "the error of a difference");
    }
  });
});

const Case zero_blocks("products that skip blocks of zeros", [] {
  const Matrix<double> a = random_matrix<double>(270, 400);
  const Matrix<double> b = random_matrix<double>(400, 260);
  a.top(100).left(130).set_zero();
  a.from(200, 120).set_zero();
  b.from(256, 0).top(128).set_zero();
  for (Index j = 0; j < 200; ++j) b.from(j + 1, j).left(1).set_zero();
  const Plain expected = Plain(a) * b;
  const Matrix<double> c = random_matrix<double>(a.rows(), b.cols());
  multiply_skipping_zeros<double>(c, a, b);
  expect_below((expected - c).norm(), allowed<double>(400) * expected.norm(), "a product's error");
});

const Case streamed_qr("the streamed triangle has the Gram matrix of the whole", [] {
  for_all_types([](auto zero) {
    using T = decltype(zero);
    for (const auto& [m, n] : {std::pair<Index, Index>{3, 9}, {100, 70}, {30000, 9}}) {
      const Matrix<T> a = random_matrix<T>(m, n);
      const Matrix<T> r(n, n);
      triangular_factor<T>(a, r);
      const Plain gram = Plain(a).adjoint() * a;
      expect_below((gram - Plain(r).adjoint() * r).norm(), allowed<T>(n) * gram.norm(), "the error in R^H R");
    }
  });
});

template <class T>
void expect_similar(ConstView<T> a, ConstView<T> t, ConstView<T> z) {
  expect(is_hessenberg<T>(t), "the form is not Hessenberg");
  expect_below((Plain(a) * z - Plain(z) * t).norm(), allowed<T>(a.rows()) * Plain(a).norm(), "the residual");
  expect_below(Plain(z).skew(), allowed<T>(a.rows()), "the loss of orthogonality");
}

const Case schur_forms("Schur forms, and their reordering", [] {
  for_all_types([](auto zero) {
    using T = decltype(zero);
    for (const Index n : {1, 2, 3, 17, 81, 150}) {
      const Matrix<T> a = random_matrix<T>(n, n);
      const SchurForm<T> form = schur<T>(a);
      expect_similar<T>(a, form.t, form.z);
      std::array<bool, 150> marked{};
      const std::vector<Complex> before = schur_eigenvalues<T>(form.t);
      for (Index i = 0; i < n; ++i) marked[i] = before[i].real() < 0;
      const Index count = reorder_schur<T>(form.t, form.z, marked.data());
      expect_similar<T>(a, form.t, form.z);
      const std::vector<Complex> after = schur_eigenvalues<T>(form.t);
      for (Index i = 0; i < n; ++i) expect((after[i].real() < 0) == (i < count), "an eigenvalue is out of place");
    }
  });
});

const Case cyclic_schur("the cyclic shift, on which the usual shifts make no progress", [] {
  for (const Index n : {4, 30, 140}) {
    const Matrix<double> a = Matrix<double>::zero(n, n);
    for (Index i = 0; i < n; ++i) a((i + 1) % n, i) = 1;
    const SchurForm<double> form = schur<double>(a);
    expect_similar<double>(a, form.t, form.z);
    for (const Complex value : schur_eigenvalues<double>(form.t)) {
      expect_below(std::abs(std::abs(value) - 1), allowed<double>(n), "the distance from the unit circle");
    }
  }
});

}  // namespace
}  // namespace gramian::test
