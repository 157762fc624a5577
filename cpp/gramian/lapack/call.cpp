#include "gramian/lapack/call.hpp"

namespace gramian::lapack {
namespace {

template <class T>
Answer serve(const Request& request) {
  constexpr void (*drivers[])(Call&) = {gesvd<T>, gesdd<T>, gelsd<T>, gees<T>, geev<T>, heevd<T>, trsyl<T>};
  Call call(request);
  drivers[static_cast<int>(request.driver)](call);
  return call.answer();
}

}  // namespace

Answer gramian_lapack(const Request* request) noexcept {
  try {
    switch (request->type) {
      case 's': return serve<float>(*request);
      case 'd': return serve<double>(*request);
      case 'c': return serve<std::complex<float>>(*request);
      default: return serve<Complex>(*request);
    }
  } catch (...) {
    return {Outcome::declined, 1};
  }
}

}  // namespace gramian::lapack
