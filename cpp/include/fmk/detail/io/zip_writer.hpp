// Writes an uncompressed zip, always with 64-bit sizes (PKWARE's APPNOTE, sections 4.3 and 4.5).
#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <ostream>
#include <string>
#include <string_view>
#include <utility>

namespace fmk::detail {

inline constexpr std::uint32_t kZipMember = 0x04034b50;
inline constexpr std::uint32_t kZipEntry = 0x02014b50;
inline constexpr std::uint32_t kZipEnd = 0x06054b50;
inline constexpr std::uint32_t kZip64End = 0x06064b50;
inline constexpr std::uint32_t kZip64Locator = 0x07064b50;
/// The marker that replaces a 32-bit number whose value is in the 64-bit field.
inline constexpr std::uint32_t kSeeZip64 = 0xffffffff;

/// Continues a CRC-32. `crc` is the checksum of the preceding bytes.
inline std::uint32_t zip_checksum(std::string_view bytes, std::uint32_t crc = 0) {
  static constexpr auto kTable = [] {
    std::array<std::uint32_t, 256> table{};
    for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
      std::uint32_t value = byte;
      for (int bit = 0; bit < 8; ++bit) value = (value >> 1U) ^ ((value & 1U) * 0xedb88320U);
      table[byte] = value;
    }
    return table;
  }();
  crc = ~crc;
  for (const char byte : bytes)
    crc = kTable[(crc ^ static_cast<unsigned char>(byte)) & 255U] ^ (crc >> 8U);
  return ~crc;
}

class ZipWriter {
 public:
  explicit ZipWriter(std::ostream& out) : out_(&out) {}

  /// A member comes in two parts, so that an array need not be copied behind its header.
  void add(const std::string& name, std::string_view head, std::string_view body = {}) {
    constexpr std::uint64_t kFirstOf1980 = 0x21;
    const std::uint64_t size = head.size() + body.size();
    const std::string common = fields({{2, kVersion},
                                       {4, 0},
                                       {2, 0},
                                       {2, kFirstOf1980},
                                       {4, zip_checksum(body, zip_checksum(head))},
                                       {4, kSeeZip64},
                                       {4, kSeeZip64},
                                       {2, name.size()}});
    directory_ += fields({{4, kZipEntry}, {2, kVersion}}) + common +
                  fields({{2, 28}, {6, 0}, {4, 0}, {4, kSeeZip64}}) + name +
                  fields({{2, 1}, {2, 24}, {8, size}, {8, size}, {8, position_}});
    write(fields({{4, kZipMember}}) + common + fields({{2, 20}}) + name +
          fields({{2, 1}, {2, 16}, {8, size}, {8, size}}));
    write(head);
    write(body);
    ++count_;
  }

  void finish() {
    const std::uint64_t start = position_;
    const std::uint64_t size = directory_.size();
    write(directory_);
    write(fields({{4, kZip64End},
                  {8, 44},
                  {2, kVersion},
                  {2, kVersion},
                  {8, 0},
                  {8, count_},
                  {8, count_},
                  {8, size},
                  {8, start}}));
    write(fields({{4, kZip64Locator}, {4, 0}, {8, start + size}, {4, 1}}));
    write(fields(
        {{4, kZipEnd}, {4, 0}, {2, count_}, {2, count_}, {4, size}, {4, kSeeZip64}, {2, 0}}));
  }

 private:
  static constexpr std::uint64_t kVersion = 45;

  /// Writes little-endian fields, each given as a width in bytes and a value.
  static std::string fields(std::initializer_list<std::pair<unsigned, std::uint64_t>> all) {
    std::string bytes;
    for (const auto& [width, value] : all) {
      for (unsigned at = 0; at < width; ++at) bytes += static_cast<char>(value >> (8 * at));
    }
    return bytes;
  }

  void write(std::string_view bytes) {
    out_->write(bytes.data(), static_cast<std::streamsize>(bytes.size()));
    position_ += bytes.size();
  }

  std::ostream* out_;
  std::string directory_;
  std::uint64_t position_ = 0;
  std::uint64_t count_ = 0;
};

}  // namespace fmk::detail
