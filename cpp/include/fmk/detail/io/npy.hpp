// The header of NumPy's array format, version 1.0, as `numpy.save` writes it.
#pragma once

#include <charconv>
#include <limits>
#include <string>
#include <string_view>

#include "fmk/detail/io/contents.hpp"

namespace fmk::detail {

inline constexpr std::string_view kNpyMagic{"\x93NUMPY\x01\x00", 8};

inline std::string npy_header(const Array& array) {
  constexpr std::size_t kAlignment = 64;
  std::string text = "{'descr': '" + array.type + "', 'fortran_order': False, 'shape': (";
  for (const Index length : array.shape) text += std::to_string(length) + ", ";
  text += "), }";
  text.append(kAlignment - (kNpyMagic.size() + 2 + text.size()) % kAlignment, ' ').back() = '\n';
  return std::string(kNpyMagic) + static_cast<char>(text.size() % 256) +
         static_cast<char>(text.size() / 256) + text;
}

/// Takes words and numbers off the front of a text, and any spaces before them.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool takes(std::string_view word) {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
    if (rest_.substr(0, word.size()) != word) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  std::string_view until(char end) {
    const std::string_view part = rest_.substr(0, rest_.find(end));
    rest_.remove_prefix(part.size());
    return part;
  }

  /// Takes a number. The result is negative if the text does not start with one.
  Index number() {
    Index value = -1;
    takes("");
    const char* end = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value).ptr;
    rest_.remove_prefix(end - rest_.data());
    return value;
  }

 private:
  std::string_view rest_;
};

/// The array without its values, whose size the shape must account for exactly.
inline Array parse_npy_header(std::string_view text, std::uint64_t n_bytes,
                              const std::string& name) {
  const std::string nonsense = name + " has a header that makes no sense";
  Scanner scanner(text);
  Array array;
  expect(scanner.takes("{'descr':") && scanner.takes("'"), nonsense);
  array.type = scanner.until('\'');
  expect(scanner.takes("', 'fortran_order': False, 'shape': ("), nonsense);
  expect(array.type.size() >= 3 && array.type.size() <= 16 &&
             std::string_view("fiubmM").find(array.type[1]) != std::string_view::npos,
         name + " does not hold plain numbers");
  Index size = Scanner(std::string_view(array.type).substr(2)).number();
  expect(size >= 1 && size <= 16, nonsense);
  while (!scanner.takes(")")) {
    const Index length = scanner.number();
    expect(length >= 0 && array.shape.size() < 3, nonsense);
    expect(length <= std::numeric_limits<Index>::max() / 16 / std::max<Index>(size, 1), nonsense);
    array.shape.push_back(length);
    size *= length;
    scanner.takes(",");
  }
  expect(static_cast<std::uint64_t>(size) == n_bytes,
         name + " claims a shape that is not its size");
  return array;
}

}  // namespace fmk::detail
