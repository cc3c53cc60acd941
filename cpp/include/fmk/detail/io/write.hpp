// Saves a model.
#pragma once

#include <filesystem>
#include <fstream>
#include <random>
#include <string>

#include "fmk/detail/io/npy.hpp"
#include "fmk/detail/io/zip_writer.hpp"
#include "fmk/file_error.hpp"

namespace fmk::detail {

inline void write_contents(const Contents& contents, std::ostream& out) {
  ZipWriter zip(out);
  zip.add(kMetadata, contents.metadata);
  for (const auto& [name, array] : contents.arrays) {
    zip.add(name + ".npy", npy_header(array), {array.bytes(), array.n_bytes});
  }
  zip.finish();
}

/// Writes beside the target and renames, so that a failure leaves the old file as it was. A pipe or
/// a device is written to as it is.
inline void save_contents(const Contents& contents, const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  std::error_code failure;
  std::error_code ignored;
  const fs::file_status old = fs::status(path, ignored);
  const bool is_special = fs::exists(old) && !fs::is_regular_file(old);
  const fs::path target = fs::is_regular_file(old) ? fs::canonical(path, failure) : path;
  const std::string name = ".fmk-" + std::to_string(std::random_device()()) + ".tmp";
  const fs::path scratch = is_special ? target : target.parent_path() / name;
  std::ofstream file(scratch, std::ios::binary);
  write_contents(contents, file);
  file.close();
  if (!is_special) {
    if (fs::exists(old)) fs::permissions(scratch, old.permissions(), ignored);
    if (file && !failure) fs::rename(scratch, target, failure);
    fs::remove(scratch, ignored);
  }
  if (!file || failure) {
    throw FileError(
        FileError::Reason::inaccessible,
        "cannot save to " + name_of(path) +
            "; check its folder, the space left, and on Windows that no program has it open");
  }
}

}  // namespace fmk::detail
