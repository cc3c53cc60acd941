// A new file that is never more open than it is meant to be, and that can be forced onto the disk.
// The standard library can do neither.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <filesystem>

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

namespace fmk::detail {

class ScratchFile {
 public:
#ifdef _WIN32
  ScratchFile(const std::filesystem::path& path, std::filesystem::perms /*unused*/)
      : descriptor_(_wopen(path.c_str(), _O_CREAT | _O_EXCL | _O_WRONLY, _S_IREAD | _S_IWRITE)) {}
  ~ScratchFile() {
    if (is_open()) _close(descriptor_);
  }
  [[nodiscard]] bool sync() const { return _commit(descriptor_) == 0; }
#else
  ScratchFile(const std::filesystem::path& path, std::filesystem::perms permissions)
      // NOLINTNEXTLINE(cppcoreguidelines-pro-type-vararg, hicpp-signed-bitwise)
      : descriptor_(::open(path.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC,
                           static_cast<mode_t>(permissions))) {}
  ~ScratchFile() {
    if (is_open()) ::close(descriptor_);
  }
  [[nodiscard]] bool sync() const { return ::fsync(descriptor_) == 0; }
#endif
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;

  [[nodiscard]] bool is_open() const { return descriptor_ >= 0; }

 private:
  int descriptor_;
};

}  // namespace fmk::detail
