// The border between C and C++: every argument is checked, and no exception crosses.
#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <limits>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>

#include "fmk/file_error.hpp"
#include "fmk/fitted_model.hpp"
#include "fmk/fmk.h"

struct fmk_model {  // NOLINT(readability-identifier-naming): C's name for it
  fmk::FittedModel fitted;
};

namespace fmk::c {

/// Keeps the message for this thread, and returns the status.
fmk_status failed(fmk_status status, const char* message) noexcept;

inline fmk_status status_of(FileError::Reason reason) {
  if (reason == FileError::Reason::inaccessible) return FMK_INACCESSIBLE_FILE;
  if (reason == FileError::Reason::foreign) return FMK_FOREIGN_FILE;
  return reason == FileError::Reason::newer ? FMK_NEWER_FILE : FMK_DAMAGED_FILE;
}

template <class Work>
fmk_status guarded(Work work) noexcept {
  try {
    work();
    return FMK_OK;
  } catch (const FileError& error) {
    return failed(status_of(error.reason()), error.what());
  } catch (const std::invalid_argument& error) {
    return failed(FMK_INVALID_ARGUMENT, error.what());
  } catch (const std::bad_alloc&) {
    return failed(FMK_OUT_OF_MEMORY, "there is not enough memory");
  } catch (const std::exception& error) {
    return failed(FMK_INTERNAL_ERROR, error.what());
  } catch (...) {
    return failed(FMK_INTERNAL_ERROR, "an unknown exception was thrown");
  }
}

template <class Value>
Value* not_null(Value* pointer, const char* name) {
  if (pointer == nullptr) throw std::invalid_argument(std::string(name) + " is a null pointer");
  return pointer;
}

/// A count that was negative in the caller's language arrives as a huge one.
inline Index count_of(std::size_t count, const char* name) {
  if (count <= std::size_t{std::numeric_limits<Label>::max()}) return static_cast<Index>(count);
  throw std::invalid_argument(std::string(name) + " must be at most 2^31 - 1");
}

template <class Scalar>
Eigen::Map<const RowMatrix<Scalar>> curves_at(const Scalar* curves, std::size_t n_curves,
                                              std::size_t n_values) {
  detail::require(n_values >= 1 && n_values <= std::size_t{detail::kMaxWidth},
                  "n_values must lie between 1 and 2^22");
  return {n_curves == 0 ? curves : not_null(curves, "curves"), count_of(n_curves, "n_curves"),
          static_cast<Index>(n_values)};
}

/// Sets `*model` to a new handle, or to null if `make` throws.
template <class Make>
fmk_status make_model(fmk_model** model, Make make) noexcept {
  return guarded([&] {
    *not_null(model, "model") = nullptr;
    *model = std::make_unique<fmk_model>(fmk_model{make()}).release();
  });
}

}  // namespace fmk::c
