# Every target sets up what it needs in a local virtual environment.
SHELL := bash
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet

CPP := $(shell find cpp examples tests/cpp benchmarks -name '*.?pp' -o -name '*.[ch]')
# The install is editable, so only these files call for a new build.
BUILT_FROM := pyproject.toml CMakeLists.txt $(wildcard cmake/*) $(shell find cpp/include cpp/binding -type f)
# The value of FMK_BUILDS. With ISA=all, the tests cover every instruction set of this machine.
ISA ?= best
space := $() $()
INSTALLED := $(VENV)/fmk-$(subst $(space),-,$(ISA))
LAUNCHER := $(shell command -v ccache)
CCACHE := $(if $(LAUNCHER),ON,OFF)
EIGEN = $(shell $(BIN)/python -c "from importlib.metadata import distribution as d; \
	print(d('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3'))")

.PHONY: install demo test test-parity test-cpp lint format docs bench accuracy paper clean \
	release-check test-slow test-oldest test-newest test-threads test-clang test-arm test-avx512 \
	test-cross
.PRECIOUS: $(VENV)/group-%

install: $(INSTALLED)

demo: $(INSTALLED) $(VENV)/group-examples
	$(BIN)/python examples/growth.py

WORKERS ?= auto
test: $(INSTALLED) $(VENV)/group-test
	$(BIN)/pytest --numprocesses $(WORKERS) --maxprocesses 4 $(ARGS)

# .ci/run lists the Debian packages that test-parity, test-cpp and lint need.
test-parity: $(INSTALLED) $(VENV)/group-test $(VENV)/group-build
	$(BIN)/pytest -m slow tests/cpp

# Also needs micromamba, and Debian's clang, g++-aarch64-linux-gnu, git, qemu-user and rustc.
release-check:
	$(MAKE) ISA=all test demo .venv/group-build .venv/group-cross
	$(MAKE) ISA=all -j2 --output-sync WORKERS=0 \
		test-slow test-oldest test-newest test-threads test-clang test-arm test-avx512 test-cross

test-slow: $(INSTALLED) $(VENV)/group-test $(VENV)/group-build
	$(BIN)/pytest -m slow

# $(call from_conda_forge,folder,package)
from_conda_forge = test -d build/$(1) \
	|| micromamba create --quiet --yes --prefix $(CURDIR)/build/$(1) --channel conda-forge "$(2)"

# The manual's examples run on one Python only.
WITHOUT_MANUAL := --ignore tests/test_docs.py --ignore tests/test_recipes.py

# The lower bounds in pyproject.toml, exactly.
test-oldest:
	$(call from_conda_forge,python-oldest,python=3.10)
	sed -n '/^dependencies/,/^\[dependency-groups/p' pyproject.toml | sed 's/\[array\]//' \
		| grep -oE '[a-z-]+>=[0-9.]+' | sed 's/>=/==/' > build/oldest.txt
	$(MAKE) PYTHON=build/python-oldest/bin/python VENV=.venv-oldest ISA=best \
		PINS="-c build/oldest.txt" ARGS="$(WITHOUT_MANUAL)" test

# The newest Python that Numba supports, and the other compiler.
test-newest:
	$(call from_conda_forge,python-newest,python<3.16)
	CXX=clang++ $(MAKE) PYTHON=build/python-newest/bin/python VENV=.venv-newest ISA=best \
		ARGS="$(WITHOUT_MANUAL)" test

# $(call cpp_tests,name,flags,more CMake options)
cpp_tests = $(BIN)/cmake -S . -B build/$(1) -DFMK_BUILD_TESTS=ON -DFMK_EIGEN_DIR=$(EIGEN) \
	-DCMAKE_CXX_COMPILER_LAUNCHER=$(LAUNCHER) -DCMAKE_CXX_FLAGS="$(2)" $(3) && $(BIN)/cmake --build build/$(1)

SANITIZERS := -fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all
test-cpp: $(VENV)/group-build
	$(call cpp_tests,address,-O1 -march=native $(SANITIZERS),-DFMK_BUILD_C=ON -DCMAKE_C_FLAGS="$(SANITIZERS)")
	build/address/cpp/tests/fmk_tests
	build/address/cpp/tests/fmk_c_tests

# Some kernels lay out memory in a way that the thread sanitizer refuses before main starts.
test-threads: $(VENV)/group-build
	$(call cpp_tests,thread,-O1 -fsanitize=thread)
	echo 'int main() {}' | $(CXX) -x c++ -fsanitize=thread -o build/thread/probe -
	if build/thread/probe; then build/thread/cpp/tests/fmk_tests --test-case-exclude='fuzz*'; \
	else echo "The thread sanitizer cannot run on this machine."; fi

# On x86-64: with Eigen 5, which find_package has to find; and with the least that AVX-512 can mean.
test-clang: $(VENV)/group-build
ifeq ($(shell uname -m),x86_64)
	$(call from_conda_forge,eigen,eigen=5)
	$(LAUNCHER) clang++ -std=c++17 -mavx512f -mfma -Icpp/include -isystem $(EIGEN) \
		-c cpp/tests/after_windows.cpp -o build/avx512f.o
endif
	$(call cpp_tests,clang,-O1,-DCMAKE_CXX_COMPILER=clang++ \
		$$(test -d build/eigen && echo -DFMK_EIGEN_DIR= -DCMAKE_PREFIX_PATH=$(CURDIR)/build/eigen))
	build/clang/cpp/tests/fmk_tests

test-arm: $(VENV)/group-build
	$(call cpp_tests,arm,-O2,-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++)
	qemu-aarch64 -L /usr/aarch64-linux-gnu build/arm/cpp/tests/fmk_tests --test-case-exclude='fuzz*'

# The AVX-512 kernels on any x86-64 processor, through SIMDe. Empty headers hide the compiler's own.
test-avx512: $(VENV)/group-build
ifeq ($(shell uname -m),x86_64)
	$(call from_conda_forge,simde,simde=0.8)
	mkdir -p build/no-intrinsics && cd build/no-intrinsics && touch {,e,i,n,p,s,t,x}mmintrin.h
	$(call cpp_tests,avx512,-O1 -w -I$(CURDIR)/build/no-intrinsics -isystem $(CURDIR)/build/simde/include \
		-include $(CURDIR)/cpp/tests/avx512/emulation.hpp)
	build/avx512/cpp/tests/fmk_tests --test-case-exclude='fuzz*'
endif

# Clang, as Zig ships it, compiles and links the library and the binding for other systems.
test-cross: $(VENV)/group-build $(VENV)/group-cross
	$(BIN)/python tests/cpp/cross_compile.py $(EIGEN) build/cross

lint: $(INSTALLED) $(VENV)/group-lint $(VENV)/group-build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	mkdir -p build && printf '#include "%s"  // NOLINT\n' cpp/tests/*/*.cpp > build/all_tests.cpp
	$(BIN)/clang-tidy --quiet cpp/binding/*.cpp cpp/binding/*/*.cpp cpp/c/*.cpp examples/cpp/*.cpp tests/cpp/*.cpp build/all_tests.cpp -- \
		-std=c++17 -DFMK_MODULE=_core -DFMK_FIXTURES='""' -DFMK_VERSION='""' -I. -Icpp/include \
		-isystem $(EIGEN) $(subst -I,-isystem ,$(shell $(BIN)/python -m pybind11 --includes))

format: $(VENV)/group-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(CPP)

docs: $(INSTALLED) $(VENV)/group-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site
	@echo "The manual is in build/site/index.html."

# BENCH names a module of benchmarks/, and ARGS goes to it.
BENCH ?= speed
bench: $(INSTALLED) $(VENV)/group-bench
	$(PIP) --group bench-optional || echo "Going on without the optional peers."
	$(BIN)/python -m benchmarks.$(BENCH) $(ARGS)

accuracy: $(INSTALLED) $(VENV)/group-examples
	$(BIN)/python -m benchmarks.accuracy $(if $(DATA),--data "$(DATA)") $(ARGS)

paper: $(INSTALLED) $(VENV)/group-examples
	$(BIN)/python examples/paper.py $(if $(ECG),--ecg "$(ECG)") $(ARGS)

clean:
	rm -rf build dist results .venv .venv-oldest .venv-newest

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)
	$(PIP) --upgrade "pip>=25.1" || { rm $@; exit 1; }

$(INSTALLED): $(VENV)/pyvenv.cfg $(BUILT_FROM)
	@echo "Building fmk; each instruction set takes about a minute."
	$(PIP) $(PINS) scikit-build-core pybind11 "cmeel-eigen<4" cmake ninja
	PATH="$(abspath $(BIN)):$$PATH" $(PIP) $(PINS) --no-build-isolation --editable . \
		-Cbuild-dir=build/$(notdir $(VENV)) -Ccmake.define.FMK_CCACHE=$(CCACHE) \
		-Ccmake.define.FMK_BUILDS="$(subst $(space),;,$(ISA))"
	rm -f $(VENV)/fmk-*
	touch $@

$(VENV)/group-%: $(VENV)/pyvenv.cfg pyproject.toml
	$(PIP) $(PINS) --group $*
	touch $@
