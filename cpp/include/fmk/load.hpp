// Opens a saved model. It needs nlohmann/json, and so fmk.hpp leaves it out.
#pragma once

#include "fmk/detail/base/suspend_macros.hpp"
// The include above must stay first: it suspends the macros that would break the others.
#include <filesystem>
#include <fstream>
#include <istream>
#include <memory>
#include <string>

#include "fmk/detail/io/read.hpp"
#include "fmk/file_error.hpp"
#include "fmk/fitted_model.hpp"

namespace fmk {
namespace detail {

inline FittedModel load_from(std::istream& in, const std::string& name) {
  const auto damaged = [&](const std::exception& cause) {
    return FileError(
        FileError::Reason::damaged,
        name + " is truncated or damaged (" + cause.what() + "); restore it, or save it again");
  };
  try {
    return FittedModel(std::make_shared<const ModelState>(read_contents(in)));
  } catch (const FileError& error) {
    throw FileError(error.reason(), name + " " + error.what());
  } catch (const std::invalid_argument& error) {
    throw damaged(error);
  } catch (const nlohmann::json::exception& error) {
    throw damaged(error);
  }
}

}  // namespace detail

/// Opens what Python's or C++'s `save` wrote, in any release up to this one. Throws FileError.
inline FittedModel load(const std::filesystem::path& path) {
  std::error_code ignored;
  std::ifstream file;
  if (std::filesystem::is_regular_file(path, ignored)) file.open(path, std::ios::binary);
  if (!file.is_open()) {
    throw FileError(FileError::Reason::inaccessible,
                    "cannot open " + path.string() + "; check that it is a file that may be read");
  }
  return detail::load_from(file, path.string());
}

}  // namespace fmk

#include "fmk/detail/base/restore_macros.hpp"
