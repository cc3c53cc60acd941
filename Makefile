# Every target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet

CPP := $(shell find cpp examples/cpp -name '*.?pp')
SOURCES := pyproject.toml CMakeLists.txt $(wildcard cmake/*) $(shell find cpp/include cpp/binding -type f) \
	$(shell find src -name '*.py' -o -name '*.pyi')
EIGEN = $(shell $(BIN)/python -c "from importlib.metadata import distribution as d; \
	print(d('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))")

.PHONY: demo test test-slow test-oldest test-cpp test-arm lint format bench accuracy paper clean
.PRECIOUS: $(VENV)/group-%

demo: $(VENV)/fmk $(VENV)/group-examples
	$(BIN)/python examples/growth.py

test: $(VENV)/fmk $(VENV)/group-test
	$(BIN)/pytest

# Needs qemu-user and git.
test-slow: $(VENV)/fmk $(VENV)/group-test $(VENV)/group-build
	$(BIN)/pytest -m slow

# The lower bounds in pyproject.toml, exactly.
test-oldest:
	$(MAKE) VENV=.venv-oldest .venv-oldest/pyvenv.cfg
	sed -n '/^dependencies/,/^\[dependency-groups/p' pyproject.toml | sed 's/\[array\]//' \
		| grep -oE '[a-z-]+>=[0-9.]+' | sed 's/>=/==/' > .venv-oldest/oldest.txt
	$(MAKE) VENV=.venv-oldest PINS="--constraint .venv-oldest/oldest.txt" test

# $(call cpp_tests,name,flags,more CMake options)
cpp_tests = $(BIN)/cmake -S . -B build/$(1) -DFMK_BUILD_TESTS=ON -DFMK_EIGEN_DIR=$(EIGEN) \
	-DCMAKE_CXX_FLAGS="$(2)" $(3) && $(BIN)/cmake --build build/$(1)

# Needs doctest-dev.
# Some kernels lay out memory in a way that the thread sanitizer refuses before main starts.
test-cpp: $(VENV)/group-build
	$(call cpp_tests,address,-O1 -march=native -fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all)
	build/address/cpp/tests/fmk_tests
	$(call cpp_tests,thread,-O1 -fsanitize=thread)
	echo 'int main() {}' | $(CXX) -x c++ -fsanitize=thread -o build/thread/probe -
	if build/thread/probe; then build/thread/cpp/tests/fmk_tests; \
	else echo "The thread sanitizer cannot run on this machine."; fi

# Needs g++-aarch64-linux-gnu and qemu-user.
test-arm: $(VENV)/group-build
	$(call cpp_tests,arm,-O2,-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++)
	qemu-aarch64 -L /usr/aarch64-linux-gnu build/arm/cpp/tests/fmk_tests

lint: $(VENV)/fmk $(VENV)/group-lint $(VENV)/group-build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	mkdir -p build && printf '#include "%s"  // NOLINT\n' cpp/tests/*/*.cpp > build/all_tests.cpp
	$(BIN)/clang-tidy --quiet cpp/binding/*.cpp examples/cpp/*.cpp build/all_tests.cpp -- \
		-std=c++17 -DFMK_MODULE=_core -I. -Icpp/include \
		-isystem $(EIGEN) $(subst -I,-isystem ,$(shell $(BIN)/python -m pybind11 --includes))

format: $(VENV)/group-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CPP)

# BENCH names a module of benchmarks/, and ARGS goes to it.
BENCH ?= speed
bench: $(VENV)/fmk $(VENV)/group-bench
	$(PIP) --group bench-optional || echo "Going on without the optional peers."
	$(BIN)/python -m benchmarks.$(BENCH) $(ARGS)

accuracy: $(VENV)/fmk $(VENV)/group-examples
	$(BIN)/python -m benchmarks.accuracy $(if $(DATA),--data "$(DATA)") $(ARGS)

paper: $(VENV)/fmk $(VENV)/group-examples
	$(BIN)/python examples/paper.py $(if $(ECG),--ecg "$(ECG)") $(ARGS)

clean:
	rm -rf build dist results .venv .venv-oldest

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)
	$(PIP) --upgrade "pip>=25.1" || { rm $@; exit 1; }

# The kept build folder spares the compiler when only Python has changed.
$(VENV)/fmk: $(VENV)/pyvenv.cfg $(SOURCES)
	@echo "Building fmk; the first time takes a few minutes."
	$(PIP) $(PINS) scikit-build-core pybind11 "cmeel-eigen<4" cmake ninja
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) $(PINS) --no-build-isolation -Cbuild-dir=build/$(notdir $(VENV)) .
	touch $@

$(VENV)/group-%: $(VENV)/pyvenv.cfg pyproject.toml
	$(PIP) $(PINS) --group $*
	touch $@
