#include "gramian/runtime/float_mode.hpp"

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace gramian {
namespace {

void set_flushing([[maybe_unused]] bool flush) {
#ifdef __SSE2__
  if (flush != FlushSubnormals::active()) _mm_setcsr(_mm_getcsr() ^ _MM_FLUSH_ZERO_ON);
#endif
}

}  // namespace

FlushSubnormals::FlushSubnormals(bool flush) : was_active_(active()) { set_flushing(flush); }

FlushSubnormals::~FlushSubnormals() { set_flushing(was_active_); }

bool FlushSubnormals::active() {
#ifdef __SSE2__
  return (_mm_getcsr() & _MM_FLUSH_ZERO_ON) != 0;
#else
  return false;
#endif
}

}  // namespace gramian
