// Opens a model, reads a curve from each line of a CSV file, and prints its label.
//
//     predict model.fmk < curves.csv
#include <algorithm>
#include <fmk/load.hpp>
#include <iostream>
#include <iterator>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

int main(int argc, char** argv) try {
  if (argc != 2) throw std::invalid_argument("usage: predict MODEL < CURVES");
  const fmk::FittedModel model = fmk::load(argv[1]);
  for (std::string line; std::getline(std::cin, line);) {
    std::replace(line.begin(), line.end(), ',', ' ');
    std::istringstream words(line);
    const std::vector<double> values(std::istream_iterator<double>(words), {});
    if (!words.eof()) throw std::invalid_argument("this line is not all numbers: " + line);
    const auto curve = fmk::Matrix::Map(values.data(), 1, static_cast<fmk::Index>(values.size()));
    std::cout << model.predict(curve)[0] << (model.is_outlier(curve)[0] ? " outlier\n" : "\n");
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
