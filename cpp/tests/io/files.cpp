// Saving and loading, and a seeded fuzz of every parser. The sanitizers are part of its verdict.
#include <filesystem>
#include <fmk/load.hpp>
#include <fstream>
#include <optional>
#include <sstream>

#include "../support.hpp"

namespace {

using Reason = FileError::Reason;

std::string bytes_of(const std::filesystem::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

std::string fixture(int version) {
  return bytes_of(FMK_FIXTURES "/model_v" + std::to_string(version) + ".fmk");
}

/// Loads the bytes, and puts the model through all that it can do.
std::optional<Reason> refusal_of(const std::string& bytes) {
  try {
    std::istringstream in(bytes);
    const FittedModel model = load_from(in, "the file");
    const Matrix curves = points(2, model.n_points() * model.n_channels());
    const Labels labels = model.predict(curves);
    Label likeliest = 0;
    model.predict_proba(curves).row(0).maxCoeff(&likeliest);
    const Matrix lengths = model.transform(curves);
    const Flags flags = model.is_outlier(curves);
    CHECK(likeliest == labels[0]);
    CHECK(lengths.cols() == model.n_clusters());
    CHECK(flags.size() == 2);
  } catch (const FileError& error) {
    return error.reason();
  } catch (const std::invalid_argument&) {
    return Reason::damaged;  // It loaded, but its numbers overflow.
  }
  return std::nullopt;
}

using Members = std::map<std::string, std::string>;

Members unzipped(const std::string& bytes) {
  std::istringstream in(bytes);
  const ZipReader zip(in);
  Members members;
  for (const auto& [name, at] : zip.members()) members[name] = zip.text(at.start, at.size);
  return members;
}

std::string zipped(const Members& members) {
  std::ostringstream out;
  ZipWriter zip(out);
  for (const auto& [name, bytes] : members) zip.add(name, bytes);
  zip.finish();
  return out.str();
}

/// Changes a few bytes at or after `first`, and before `first + reach`.
void mutate(std::string& bytes, std::size_t first, std::size_t reach, std::mt19937& random) {
  const std::array<std::string, 8> tokens{"0",     "1", "-1", "99999999999999999999",
                                          "1e999", "[", ",",  std::string(8, '\xff')};
  const std::size_t at = first + random() % std::min(reach, bytes.size() - first);
  const std::string word = random() % 2 == 0 ? tokens.at(random() % tokens.size())
                                             : std::string(1, static_cast<char>(random()));
  bytes.replace(at, random() % 4 == 0 ? random() % 3 : word.size(), word);
}

}  // namespace

TEST_CASE("a saved model comes back whole, and a failed save says so") {
  const auto folder =
      std::filesystem::temp_directory_path() / ("fmk-" + std::to_string(std::random_device()()));
  Distance distance;
  distance.n_channels = 2;
  distance.p = 30;
  const Matrix curves = points(60, 12);
  const FittedModel model = fit(curves, distance);
  CHECK_THROWS_AS(model.save(folder / "model.fmk"), FileError);
  CHECK_THROWS_AS(load(folder / "model.fmk"), FileError);
  std::filesystem::create_directory(folder);
  model.save(folder / "model.fmk");
  model.save(folder / "model.fmk");
  CHECK(load(folder / "model.fmk").transform(curves) == model.transform(curves));
  CHECK(std::filesystem::remove_all(folder) == 2);
}

TEST_CASE("foreign, newer and damaged files say which") {
  const std::string whole = fixture(2);
  const auto with_metadata = [&](const std::string& text) {
    Members members = unzipped(whole);
    members[kMetadata] = text;
    return refusal_of(zipped(members));
  };
  CHECK(refusal_of(fixture(1)) == std::nullopt);
  CHECK(refusal_of(zipped(unzipped(whole))) == std::nullopt);
  CHECK(refusal_of("id,t,value\n") == Reason::foreign);
  CHECK(refusal_of(zipped({{"x.npy", "1"}})) == Reason::foreign);
  CHECK(with_metadata(R"({"format": "other"})") == Reason::foreign);
  CHECK(with_metadata(R"({"format": "fmk.FunctionalKMeans", "version": 7})") == Reason::newer);
  CHECK(with_metadata(std::string(100'000, '[')) == Reason::damaged);
  for (const std::size_t length :
       {std::size_t{0}, std::size_t{3}, whole.size() / 2, whole.size() - 1}) {
    CHECK(refusal_of(whole.substr(0, length)) == Reason::damaged);
  }
}

TEST_CASE("an absurd shape is refused before anything is allocated") {
  Members members = unzipped(fixture(1));
  for (const Index length : {Index{1'000'000'000'000}, std::numeric_limits<Index>::max()}) {
    members["centres.npy"] = npy_header({"<f8", {length, 0}, 0, {}});
    CHECK(refusal_of(zipped(members)) == Reason::damaged);
    members["centres.npy"] = npy_header({"<f8", {length, length}, 0, {}});
    CHECK(refusal_of(zipped(members)) == Reason::damaged);
  }
}

TEST_CASE("fuzz: a mutated file is refused or works") {
  constexpr int kRounds = 1000;
  std::mt19937 random(0);  // NOLINT(bugprone-random-generator-seed)
  for (const int version : {1, 2, 3, 4}) {
    const Members members = unzipped(fixture(version));
    const std::array<std::string, 2> wholes{fixture(version), zipped(members)};
    int n_refused = 0;
    for (int round = 0; round < kRounds; ++round) {
      // The zip's own records are mostly at its end.
      std::string bytes = wholes.at(round % 2);
      const std::size_t reach = std::min<std::size_t>(bytes.size(), 40U << (random() % 12));
      mutate(bytes, bytes.size() - reach, reach, random);
      n_refused += static_cast<int>(refusal_of(bytes).has_value());

      // With its checksum mended, a member's damage gets through to its own parser.
      Members changed = members;
      const auto any = [&] {
        return std::next(changed.begin(), static_cast<int>(random() % changed.size()));
      };
      std::string& member = round % 4 == 0 ? changed[kMetadata] : any()->second;
      if (round % 8 == 1) {
        member = any()->second;
      } else {
        mutate(member, 0, round % 2 == 0 ? member.size() : 80, random);
      }
      n_refused += static_cast<int>(refusal_of(zipped(changed)).has_value());
    }
    CHECK(n_refused > kRounds);
    CHECK(n_refused < 2 * kRounds);
  }
}
