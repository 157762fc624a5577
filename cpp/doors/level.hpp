// Loads the library of a CPU level. Plain C library calls only, since the preloaded library must not bring a C++
// runtime into programs that ship their own.
#pragma once

namespace gramian {

/// The address of `symbol` in the best level that lies beside this library and that the processor can run, or in the
/// one that `GRAMIAN_CPU` names. Null if there is none.
__attribute__((visibility("hidden"))) void* find_in_best_level(const char* symbol);

}  // namespace gramian
