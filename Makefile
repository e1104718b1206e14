# A thin front for CMake. Every target installs and builds what it needs.
.PHONY: build demo test lint benchmark packages

build: packages
	cmake --preset release
	cmake --build --preset release --parallel $$(nproc) $(if $(TARGET),--target $(TARGET))

demo:
	@cmake/install-packages packages.txt
	cmake --preset release -DBUILD_TESTING=OFF
	cmake --build --preset release --parallel $$(nproc) --target faultline
	build/faultline compare scenarios/phase_to_ground.yaml

test: build
	ctest --preset release

lint: build
	.ci/lint

benchmark: build
	/usr/bin/python3 -B benchmarks/speed.py

packages:
	@cmake/install-packages packages.txt packages-test.txt
