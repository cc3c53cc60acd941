// Opens a saved model. It includes none of the code that fits one.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include <filesystem>
#include <fstream>
#include <istream>
#include <memory>
#include <sstream>
#include <string>

#include "fmk/detail/io/read.hpp"
#include "fmk/file_error.hpp"
#include "fmk/fitted_model.hpp"
#include "fmk/trajectory_model.hpp"

namespace fmk {
namespace detail {

/// Turns whatever `read` throws into a FileError that names the file.
template <class Read>
auto reading(const std::string& name, Read read) {
  const auto damaged = [&](const std::exception& cause) {
    return FileError(
        FileError::Reason::damaged,
        name + " is truncated or damaged (" + cause.what() + "); restore it, or save it again");
  };
  try {
    return read();
  } catch (const FileError& error) {
    throw FileError(error.reason(), name + " " + error.what());
  } catch (const std::invalid_argument& error) {
    throw damaged(error);
  } catch (const nlohmann::json::exception& error) {
    throw damaged(error);
  }
}

inline FittedModel load_from(std::istream& in, const std::string& name) {
  return reading(
      name, [&] { return FittedModel(std::make_shared<const ModelState>(read_contents(in))); });
}

inline std::ifstream opened(const std::filesystem::path& path) {
  std::error_code ignored;
  std::ifstream file;
  if (std::filesystem::is_regular_file(path, ignored)) file.open(path, std::ios::binary);
  if (!file.is_open()) {
    throw FileError(FileError::Reason::inaccessible,
                    "cannot open " + name_of(path) + "; check that it is a file that may be read");
  }
  return file;
}

}  // namespace detail

/// Opens what Python's or C++'s `save` wrote, in any release up to this one. Throws FileError.
inline FittedModel load(const std::filesystem::path& path) {
  std::ifstream file = detail::opened(path);
  return detail::load_from(file, detail::name_of(path));
}

/// Opens the same bytes from memory. The model keeps no pointer to them. Throws FileError.
inline FittedModel load(const void* data, std::size_t size) {
  detail::require(data != nullptr, "data is a null pointer");
  detail::require(size <= std::string().max_size(), "size is larger than any buffer");
  std::istringstream bytes(std::string(static_cast<const char*>(data), size));
  return detail::load_from(bytes, "the buffer");
}

/// Opens what Python's `TrajectoryMixture.save` wrote. Throws FileError.
inline TrajectoryModel load_trajectory_model(const std::filesystem::path& path) {
  std::ifstream file = detail::opened(path);
  return detail::reading(detail::name_of(path), [&] {
    return TrajectoryModel(detail::read_contents(file, detail::kTrajectoryFormat));
  });
}

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
