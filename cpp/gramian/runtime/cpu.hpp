// Which CPU levels this machine can run. The compiler's checks include the operating system's support.
#pragma once

namespace gramian {

#ifdef __x86_64__
inline bool can_run_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }

inline bool can_run_avx512() {
  return can_run_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
         __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
}
#else
inline bool can_run_avx2() { return false; }
inline bool can_run_avx512() { return false; }
#endif

}  // namespace gramian
