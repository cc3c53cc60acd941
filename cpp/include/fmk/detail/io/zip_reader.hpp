// Finds the members of an uncompressed zip. Every stated size is checked against the length of the
// file.
#pragma once

#include <istream>
#include <map>
#include <string>
#include <string_view>

#include "fmk/detail/io/contents.hpp"
#include "fmk/detail/io/zip_writer.hpp"

namespace fmk::detail {

inline std::uint64_t field(std::string_view bytes, std::size_t at, std::size_t width) {
  expect(at <= bytes.size() && width <= bytes.size() - at, "a record is cut short");
  std::uint64_t value = 0;
  while (width-- > 0) value = value << 8U | static_cast<unsigned char>(bytes[at + width]);
  return value;
}

class ZipReader {
 public:
  struct Member {
    std::uint64_t start;
    std::uint64_t size;
    std::uint32_t checksum;
    bool is_compressed;
  };

  explicit ZipReader(std::istream& in)
      : in_(&in), size_(std::max<std::streamoff>(in.seekg(0, std::ios::end).tellg(), 0)) {}

  /// A file that ends within the signature may be what is left of a zip.
  [[nodiscard]] bool starts_as_zip() const {
    const std::string start = text(0, std::min<std::uint64_t>(size_, 4));
    return start == std::string("PK\x03\x04").substr(0, start.size());
  }

  [[nodiscard]] std::map<std::string, Member> members() const {
    constexpr std::size_t kEntrySize = 46;
    const std::string directory = read_directory();
    std::map<std::string, Member> found;
    std::uint64_t claimed = 0;
    for (std::string_view rest = directory; !rest.empty();) {
      expect(field(rest, 0, 4) == kZipEntry, "its directory makes no sense");
      const std::size_t n_name = field(rest, 28, 2);
      const std::size_t n_extra = field(rest, 30, 2);
      const std::size_t length = kEntrySize + n_name + n_extra + field(rest, 32, 2);
      expect(length <= rest.size(), "its directory is cut short");
      const Member member = locate(rest, rest.substr(kEntrySize + n_name, n_extra));
      claimed += member.size;
      expect(claimed <= size_, "it claims more bytes than it has");
      expect(found.emplace(rest.substr(kEntrySize, n_name), member).second, "a member is repeated");
      rest.remove_prefix(length);
    }
    return found;
  }

  [[nodiscard]] std::string text(std::uint64_t start, std::uint64_t size) const {
    require_inside(start, size);
    std::string bytes(size, '\0');
    read(start, size, bytes.data());
    return bytes;
  }

  void read(std::uint64_t start, std::uint64_t size, char* out) const {
    in_->seekg(static_cast<std::streamoff>(start)).read(out, static_cast<std::streamsize>(size));
    expect(in_->good(), "it cannot be read to its end");
  }

 private:
  void require_inside(std::uint64_t start, std::uint64_t size) const {
    expect(start <= size_ && size <= size_ - start, "it claims more bytes than it has");
  }

  [[nodiscard]] std::string read_directory() const {
    constexpr std::size_t kLocatorSize = 20;
    constexpr std::uint64_t kLongestEnd = kLocatorSize + 22 + 65'535;  // with a comment
    const std::string tail =
        text(size_ - std::min(size_, kLongestEnd), std::min(size_, kLongestEnd));
    const std::size_t end = tail.rfind("PK\x05\x06");
    expect(end != std::string::npos && end + 22 <= tail.size(), "its end is missing");
    if (end < kLocatorSize || field(tail, end - kLocatorSize, 4) != kZip64Locator) {
      return text(field(tail, end + 16, 4), field(tail, end + 12, 4));
    }
    const std::string record = text(field(tail, end - kLocatorSize + 8, 8), 56);
    expect(field(record, 0, 4) == kZip64End, "its end makes no sense");
    return text(field(record, 48, 8), field(record, 40, 8));
  }

  [[nodiscard]] Member locate(std::string_view entry, std::string_view extra) const {
    constexpr std::size_t kLocalSize = 30;
    std::size_t at = 0;
    const auto widened = [&](std::size_t place) {
      if (field(entry, place, 4) != kSeeZip64) return field(entry, place, 4);
      while (field(extra, 0, 2) != 1)
        extra.remove_prefix(std::min<std::size_t>(4 + field(extra, 2, 2), extra.size()));
      at += 8;
      return field(extra, at - 4, 8);
    };
    const std::uint64_t size = widened(24);
    const std::uint64_t stored = widened(20);
    const std::uint64_t header = widened(42);
    const std::string local = text(header, kLocalSize);
    expect(field(local, 0, 4) == kZipMember, "a member is not where it is listed");
    const std::uint64_t start = header + kLocalSize + field(local, 26, 2) + field(local, 28, 2);
    require_inside(start, stored);
    const bool is_compressed = field(entry, 10, 2) != 0 || stored != size;
    return {start, stored, static_cast<std::uint32_t>(field(entry, 16, 4)), is_compressed};
  }

  std::istream* in_;
  std::uint64_t size_;
};

}  // namespace fmk::detail
