#include "doors/level.hpp"

#include <dlfcn.h>
#include <strings.h>

#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "gramian/runtime/cpu.hpp"

namespace gramian {
namespace {

char own_path[PATH_MAX];

/// At load time, since the path may be relative to a working directory that the program then leaves.
__attribute__((constructor(101))) void remember_own_path() {
  Dl_info self{};
  if (dladdr(own_path, &self) == 0 || realpath(self.dli_fname, own_path) == nullptr) own_path[0] = '\0';
}

void* open_level(const char* level) {
  const char* slash = std::strrchr(own_path, '/');
  const int folder_length = slash == nullptr ? 0 : static_cast<int>(slash + 1 - own_path);
  char path[PATH_MAX + 64];
  std::snprintf(path, sizeof path, "%.*slibgramian_%s" GRAMIAN_LIBRARY_SUFFIX, folder_length, own_path, level);
  return dlopen(path, RTLD_NOW | RTLD_LOCAL);
}

}  // namespace

void* find_in_best_level(const char* symbol) {
  const char* forced = std::getenv("GRAMIAN_CPU");
  const struct {
    const char* name;
    bool can_run;
  } levels[] = {{"avx512", can_run_avx512()}, {"avx2", can_run_avx2()}, {"baseline", true}};
  for (const auto& [name, can_run] : levels) {
    if (!can_run || (forced != nullptr && *forced != '\0' && strcasecmp(forced, name) != 0)) continue;
    if (void* library = open_level(name)) return dlsym(library, symbol);
  }
  return nullptr;
}

}  // namespace gramian
