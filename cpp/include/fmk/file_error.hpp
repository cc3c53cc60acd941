// Why a model could not be loaded or saved.
#pragma once

#include <cstdint>
#include <filesystem>
#include <stdexcept>
#include <string>

namespace fmk {

class FileError : public std::runtime_error {
 public:
  enum class Reason : std::uint8_t {
    inaccessible,  ///< The system refused to read or write it.
    foreign,       ///< It is no fmk model.
    newer,         ///< A later release wrote it.
    damaged,       ///< It is truncated, or its contents make no sense.
  };

  FileError(Reason reason, const std::string& message) : runtime_error(message), reason_(reason) {}

  [[nodiscard]] Reason reason() const { return reason_; }

 private:
  Reason reason_;
};

namespace detail {

/// In UTF-8. On Windows, `path.string()` throws for a name outside the ANSI code page.
inline std::string name_of(const std::filesystem::path& path) {
  const auto name = path.u8string();
  return {name.begin(), name.end()};
}

}  // namespace detail
}  // namespace fmk
