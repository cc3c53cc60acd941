// The C calls that load, save and free a model, and those about the library itself.
#include <algorithm>
#include <array>
#include <cstdio>
#include <filesystem>
#include <string>

#include "border.hpp"
#include "fmk/load.hpp"

namespace {

using namespace fmk::c;

/// A fixed buffer, so that running out of memory can be reported too.
std::array<char, 1024>& last_message() {
  static thread_local std::array<char, 1024> message{};
  return message;
}

std::filesystem::path path_in(const char* path) {
  return std::filesystem::u8path(not_null(path, "path"));
}

}  // namespace

fmk_status fmk::c::failed(fmk_status status, const char* message) noexcept {
  static_cast<void>(std::snprintf(last_message().data(), last_message().size(), "%s", message));
  return status;
}

const char* fmk_last_message() { return last_message().data(); }

const char* fmk_version() { return FMK_VERSION; }

fmk_status fmk_load(const char* path, fmk_model** model) {
  return make_model(model, [&] { return fmk::load(path_in(path)); });
}

fmk_status fmk_load_buffer(const void* data, size_t size, fmk_model** model) {
  return make_model(model, [&] { return fmk::load(data, size); });
}

fmk_status fmk_save(const fmk_model* model, const char* path) {
  return guarded([&] { not_null(model, "model")->fitted.save(path_in(path)); });
}

fmk_status fmk_save_buffer(const fmk_model* model, void* buffer, size_t capacity, size_t* size) {
  return guarded([&] {
    const std::string bytes = not_null(model, "model")->fitted.bytes();
    *not_null(size, "size") = bytes.size();
    if (buffer == nullptr && capacity == 0) return;
    fmk::detail::require(capacity >= bytes.size(),
                         "the buffer is too small; *size says how large it must be");
    std::copy(bytes.begin(), bytes.end(), static_cast<char*>(not_null(buffer, "buffer")));
  });
}

fmk_status fmk_free(fmk_model* model) {
  delete model;  // NOLINT(cppcoreguidelines-owning-memory): C has no other way to own it
  return FMK_OK;
}
