// CMake runs this program to learn what the machine that builds fmk needs.
#include <cstdio>

#include "best_build.hpp"

int main() { return std::fputs(fmk::binding::best_build(), stdout) < 0 ? 1 : 0; }
