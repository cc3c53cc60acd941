// Why a model could not be loaded or saved.
#pragma once

#include <cstdint>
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

}  // namespace fmk
