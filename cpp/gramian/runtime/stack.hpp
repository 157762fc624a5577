// Running one dense factorisation on each member of a stack.
#pragma once

#include "gramian/runtime/interrupt.hpp"
#include "gramian/runtime/threads.hpp"

namespace gramian {

/// Calls `factor(i)` for `count` matrices with `rows` >= `cols`. A few large ones take all threads in turn.
template <class Factor>
void for_each_member(Index count, Index rows, Index cols, const Factor& factor) {
  const bool share_members = count >= 4 * Index{num_threads()} || cols < 100;
  parallel_ranges(count, 1, share_members ? 4 * volume(count, rows, cols, cols + 20) : 0, [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) {
      if (i > range.begin) poll_interrupt();
      factor(i);
    }
  });
}

}  // namespace gramian
