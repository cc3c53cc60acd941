// Reads a model's file.
#pragma once

#include <istream>
#include <string>
#include <vector>

#include "fmk/detail/io/json.hpp"
#include "fmk/detail/io/migration.hpp"
#include "fmk/detail/io/npy.hpp"
#include "fmk/detail/io/zip_reader.hpp"
#include "fmk/file_error.hpp"

namespace fmk::detail {

inline Index count_in(const nlohmann::json& value, std::uint64_t most) {
  const std::uint64_t count = value.is_number_unsigned() ? value.get<std::uint64_t>() : 0;
  expect(count >= 1 && count <= most, "a count is out of range");
  return static_cast<Index>(count);
}

inline double size_in(const nlohmann::json& value) {
  const double size = value.is_number() ? value.get<double>() : -1.0;
  expect(size >= 0.0, "a size in the metadata is negative, or no number");
  return size;
}

/// The text under a key, or an empty one if there is none.
inline std::string text_at(const nlohmann::json& object, const char* key) {
  const auto found = object.find(key);
  return found != object.end() && found->is_string() ? found->get<std::string>() : "";
}

inline std::vector<std::string> names_in(const nlohmann::json& list) {
  expect(list.is_array(), "a list of names is no list");
  std::vector<std::string> names(list.size());
  for (std::size_t at = 0; at < names.size(); ++at) names[at] = list[at].get<std::string>();
  return names;
}

/// Before version 5, Python wrote a lone surrogate in a column's name as an escape, which
/// nlohmann/json refuses. No such name is read here, so the escapes are moved below the surrogates.
inline std::string without_surrogates(std::string json) {
  for (std::size_t at = json.find('\\'); at != std::string::npos; at = json.find('\\', at + 2)) {
    if (json.compare(at, 3, "\\ud") == 0) json[at + 2] = 'c';
  }
  return json;
}

inline Facts facts_in(const nlohmann::json& metadata) {
  Facts facts;
  const nlohmann::json& shape = metadata.at("curve_shape");
  expect(shape.is_array() && (shape.size() == 1 || shape.size() == 2),
         "curve_shape makes no sense");
  facts.channels_first = metadata.at("channels_first").get<bool>();
  facts.n_points = count_in(facts.channels_first ? shape.back() : shape.front(), kMaxWidth);
  if (shape.size() == 2) {
    const auto most = static_cast<std::uint64_t>(kMaxWidth / facts.n_points);
    facts.n_channels = count_in(facts.channels_first ? shape.front() : shape.back(), most);
  }
  if (!metadata.at("p").is_null()) facts.p = size_in(metadata.at("p"));
  facts.rest_scale = size_in(metadata.at("rest_scale"));
  facts.inertia = size_in(metadata.at("inertia"));
  facts.n_iter = count_in(metadata.at("n_iter"), std::numeric_limits<Label>::max());
  facts.version = metadata.at("version").get<Index>();
  if (facts.version >= 2) facts.variance = size_in(metadata.at("variance"));
  if (facts.version >= 3) {
    facts.steps = names_in(metadata.at("steps"));
    facts.has_detector = metadata.at("has_detector").get<bool>();
  }
  if (facts.version >= 4) {
    facts.normalizes_filled = metadata.at("normalizes_filled").get<bool>();
    facts.skips_invalid = text_at(metadata.at("parameters"), "invalid") == "skip";
  }
  if (facts.has_step("normalize"))
    facts.normalization = metadata.at("normalize").get<std::string>();
  return facts;
}

inline void check_format(const nlohmann::json& metadata, const std::string& wanted) {
  using Reason = FileError::Reason;
  if (const std::string format = text_at(metadata, "format"); format != wanted) {
    if (format == kFormat || format == kTrajectoryFormat) {
      throw FileError(Reason::foreign, "holds an " + format + "; open it with " +
                                           (format == kFormat ? "load" : "load_trajectory_model"));
    }
    throw FileError(Reason::foreign, "is not an fmk model file: its metadata names another format");
  }
  const Index version = count_in(metadata.at("version"), std::numeric_limits<Index>::max());
  if (version > kFormatVersion) {
    throw FileError(Reason::newer, "has the newer format version " + std::to_string(version) +
                                       ", but this fmk stops at " + std::to_string(kFormatVersion) +
                                       "; upgrade it");
  }
}

inline Array read_array(const ZipReader& zip, const ZipReader::Member& member,
                        const std::string& name) {
  constexpr std::uint64_t kPrefix = kNpyMagic.size() + 2;
  expect(member.size >= kPrefix, name + " is cut short");
  const std::uint64_t length =
      kPrefix + field(zip.text(member.start, kPrefix), kNpyMagic.size(), 2);
  expect(length <= member.size, name + " is cut short");
  const std::string header = zip.text(member.start, length);
  expect(header.compare(0, kNpyMagic.size(), kNpyMagic) == 0, name + " has an unknown header");
  Array array = parse_npy_header(header.substr(kPrefix), member.size - length, name);
  array.allocate(member.size - length);
  zip.read(member.start + length, array.n_bytes, array.bytes());
  expect(zip_checksum({array.bytes(), array.n_bytes}, zip_checksum(header)) == member.checksum,
         name + " has the wrong checksum");
  return array;
}

/// Throws FileError for a foreign or a newer file. Anything else that it throws is damage.
inline Contents read_contents(std::istream& in, const std::string& format = kFormat) {
  const ZipReader zip(in);
  const auto members = zip.starts_as_zip() ? zip.members() : decltype(zip.members()){};
  if (members.count(kMetadata) == 0) {
    throw FileError(FileError::Reason::foreign, "is not an fmk model file; load what save wrote");
  }
  for (const auto& named : members) {
    expect(!named.second.is_compressed, "a member is compressed");
  }
  Contents contents;
  const ZipReader::Member& member = members.at(kMetadata);
  contents.metadata = zip.text(member.start, member.size);
  expect(zip_checksum(contents.metadata) == member.checksum, "its metadata has the wrong checksum");
  // From pointers, the parser is the one that nlohmann/json compiles anyway, for its literals.
  const std::string text = without_surrogates(contents.metadata);
  const auto metadata = nlohmann::json::parse(text.data(), text.data() + text.size());
  check_format(metadata, format);
  if (format == kFormat) {
    contents.facts = facts_in(metadata);
  } else {
    contents.facts.version = metadata.at("version").get<Index>();
    if (contents.facts.version >= 5) {
      contents.facts.covariates = names_in(metadata.at("covariate_columns"));
    }
  }
  for (const auto& name : names_in(metadata.at("arrays"))) {
    expect(members.count(name + ".npy") == 1 && !contents.has(name), name + " is listed wrongly");
    contents.arrays[name] = read_array(zip, members.at(name + ".npy"), name);
  }
  expect(contents.arrays.size() + 1 == members.size(), "it has arrays that it does not list");
  if (format == kTrajectoryFormat && contents.facts.version <= 4) upgrade_mixture(contents);
  if (format == kTrajectoryFormat && contents.facts.version <= 5) add_identity_link(contents);
  if (contents.facts.version <= 2) list_steps_of_version_2(contents);
  return contents;
}

}  // namespace fmk::detail
