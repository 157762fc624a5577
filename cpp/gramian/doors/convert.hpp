// Between a user's Eigen expressions and the plain matrices of the table.
#pragma once

#include <Eigen/Core>

#include "gramian/doors/table.hpp"
#include "gramian/runtime/error.hpp"

namespace gramian::door {

template <class T>
using Plain = Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic>;
template <class T>
using Column = Eigen::Matrix<T, Eigen::Dynamic, 1>;

/// The type in which to compute on these expressions: double, or complex if any of them is.
template <class... X>
using Working = std::conditional_t<(Eigen::NumTraits<typename X::Scalar>::IsComplex || ...), Complex, double>;

/// Reads an expression where it lies if it can, and otherwise from a copy.
template <class T>
class Argument {
 public:
  template <class X>
  explicit Argument(const Eigen::MatrixBase<X>& x) {
    using Part = typename X::RealScalar;
    static_assert(std::numeric_limits<Part>::is_integer ||
                      std::numeric_limits<Part>::digits <= std::numeric_limits<double>::digits,
                  "gramian computes in float or double");
    if constexpr (std::is_same_v<typename X::Scalar, T> && (X::Flags & Eigen::DirectAccessBit) != 0) {
      operand_ = {x.derived().data(), x.rows(), x.cols(), x.derived().rowStride(), x.derived().colStride()};
    } else {
      copy_ = x.template cast<T>();
      operand_ = {copy_.data(), x.rows(), x.cols(), 1, x.rows()};
    }
  }
  Argument(const Argument&) = delete;
  Argument& operator=(const Argument&) = delete;

  Operand<T> operator*() const { return operand_; }

 private:
  Plain<T> copy_;
  Operand<T> operand_;
};

template <class Result>
Room<typename Result::Scalar> room(Result& result, bool wanted = true) {
  const auto resize = [](void* owner, Index rows, Index cols) {
    static_cast<Result*>(owner)->resize(rows, cols);
    return static_cast<Result*>(owner)->data();
  };
  return {wanted ? &result : nullptr, resize};
}

template <class T>
const auto& table() {
  if constexpr (std::is_same_v<T, double>) return *tables().real;
  if constexpr (std::is_same_v<T, Complex>) return *tables().complex;
  if constexpr (std::is_same_v<T, float>) return *tables().single_real;
  if constexpr (std::is_same_v<T, std::complex<float>>) return *tables().single_complex;
}

}  // namespace gramian::door
