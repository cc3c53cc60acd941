// Saves a model.
#pragma once

#include <filesystem>
#include <fstream>
#include <random>
#include <string>

#include "fmk/detail/io/npy.hpp"
#include "fmk/detail/io/scratch_file.hpp"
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

inline bool write_file(const Contents& contents, const std::filesystem::path& path) {
  std::ofstream file(path, std::ios::binary);
  write_contents(contents, file);
  file.close();
  return !file.fail();
}

/// Writes beside the target and renames, so that a failure leaves the old file as it was. A kill
/// can leave the scratch file behind, so it is never more open than the target.
inline bool replace_file(const Contents& contents, const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  constexpr auto kAsUmaskAllows = static_cast<fs::perms>(0666);
  std::error_code failure;
  std::error_code ignored;
  const fs::file_status old = fs::status(path, ignored);
  const fs::path target = fs::exists(old) ? fs::canonical(path, failure) : path;
  if (failure) return false;
  const fs::path scratch =
      target.parent_path() / (".fmk-" + std::to_string(std::random_device()()) + ".tmp");
  bool is_whole = false;
  {
    const ScratchFile file(
        scratch, fs::exists(old) ? old.permissions() | fs::perms::owner_write : kAsUmaskAllows);
    if (!file.is_open()) return false;
    is_whole = write_file(contents, scratch) && file.sync();
  }
  if (fs::exists(old)) fs::permissions(scratch, old.permissions(), ignored);
  if (is_whole) fs::rename(scratch, target, failure);
  fs::remove(scratch, ignored);
  return is_whole && !failure;
}

/// A pipe or a device is written to as it is.
inline void save_contents(const Contents& contents, const std::filesystem::path& path) {
  std::error_code ignored;
  const std::filesystem::file_status old = std::filesystem::status(path, ignored);
  const bool is_special = std::filesystem::exists(old) && !std::filesystem::is_regular_file(old);
  if (!(is_special ? write_file(contents, path) : replace_file(contents, path))) {
    throw FileError(
        FileError::Reason::inaccessible,
        "cannot save to " + name_of(path) +
            "; check its folder, the space left, and on Windows that no program has it open");
  }
}

}  // namespace fmk::detail
