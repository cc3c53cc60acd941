// Uninitialised, cache-aligned storage that asks for huge pages.
#pragma once

#include <cstddef>
#include <memory>
#include <new>

#include "fmk/types.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace fmk::detail {

template <class Value>
class LargeArray {
 public:
  explicit LargeArray(Index size) : values_(nullptr, Release{kCacheLine}) {
    const std::size_t bytes = static_cast<std::size_t>(size) * sizeof(Value);
    const bool large = bytes >= 2 * kHugePage;
    const Release release{large ? kHugePage : kCacheLine};
    void* memory = ::operator new(bytes, std::align_val_t{release.alignment});
    values_ = {static_cast<Value*>(memory), release};
#ifdef MADV_HUGEPAGE
    // Touching small pages for the first time costs more than a pass over the data.
    if (large) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  }

  [[nodiscard]] Value* data() { return values_.get(); }
  [[nodiscard]] const Value* data() const { return values_.get(); }

 private:
  static constexpr std::size_t kCacheLine = 64;
  static constexpr std::size_t kHugePage = std::size_t{1} << 21U;

  struct Release {
    std::size_t alignment;
    void operator()(Value* values) const { ::operator delete(values, std::align_val_t{alignment}); }
  };
  std::unique_ptr<Value, Release> values_;
};

}  // namespace fmk::detail
