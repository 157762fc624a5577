#include "gramian/systems/model.hpp"

#include "gramian/svd/orientation.hpp"

namespace gramian {

template <class T>
Dense<T> Model<T>::times_a(const Dense<T>& x, bool adjoint) const {
  if (sparse_a == nullptr) return adjoint ? a.adjoint() * x : a * x;
  Dense<T> image(x.rows(), x.cols());
  sparse_a->apply(view(x), view(image), adjoint);
  return image;
}

template <class T>
Dense<T> Model<T>::times_e(const Dense<T>& x, bool adjoint) const {
  if (sparse_e == nullptr) return x;
  Dense<T> image(x.rows(), x.cols());
  sparse_e->apply(view(x), view(image), adjoint);
  return image;
}

template <class T>
Model<T> Model<T>::adjoint() const {
  return {dense(operand(a).adjoint()), c.adjoint(), b.adjoint(), d.adjoint(), time};
}

template <class T>
Model<T> Model<T>::projected(const Dense<T>& left, const Dense<T>& right) const {
  return {left.adjoint() * times_a(right), left.adjoint() * b, c * right, d, time};
}

template <class T>
Model<T> Model<T>::states_in(Range range) const {
  const Index n = range.size();
  return {a.block(range.begin, range.begin, n, n), b.middleRows(range.begin, n), c.middleCols(range.begin, n), d, time};
}

template <class T>
Model<T> Model<T>::perturbed(double share) const {
  Model twin = *this;
  Index count = 0;
  for (Dense<T>* part : {&twin.a, &twin.b, &twin.c, &twin.d}) {
    for (Index k = 0; k < part->size(); ++k) (*part)(k) *= 1 + share * (2 * generic_weight(count++) - 3);
  }
  return twin;
}

#define INSTANTIATE(T) template struct Model<T>;
GRAMIAN_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace gramian
