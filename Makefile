# Each target installs what it needs first: Debian packages, and Python tools in $(VENV).

PREFIX ?= $(HOME)/.local
VENV := $(CURDIR)/target/venv
PAGE := src/console/page
export PATH := $(VENV)/bin:$(PATH):$(HOME)/.cargo/bin

BUILD_PACKAGES := gcc libc6-dev pkg-config libasound2-dev libjack-jackd2-dev libsoapysdr-dev
SERVER_PACKAGES := g++ pulseaudio pulseaudio-utils jackd2 pipewire pipewire-jack pipewire-pulse wireplumber \
	iproute2 gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good
TEST_PACKAGES := $(SERVER_PACKAGES) python3-venv ffmpeg sox libspandsp-dev minimodem xz-utils bzip2 alsa-utils \
	chromium chromium-driver fonts-dejavu-core
BENCH_PACKAGES := libliquid-dev gnuradio libspandsp-dev python3-dev
LINT_PACKAGES := python3-venv shellcheck cppcheck clang-format
PYTHON_TOOLS := sigmf==1.14.0 ruff==0.17.8 mypy==2.5.0
SEMVER_CHECKS := cargo-semver-checks@0.51.0
# The commits that were released. The first has no engine crate.
FIRST_RELEASE := 0181e60
LATER_RELEASES := e800da3

.PHONY: demo build install bench-radio test test-shared test-arm lint bench delay fuzz soak live-rig deb check-api check-install toolchain

demo: build  ## Send built-in speech through a noisy link, and write what is heard
	cargo run --quiet --release --locked -- demo --out-dir target/demo

build: toolchain  ## Build target/release/infravox
	cargo build --release --locked

install: toolchain  ## Install the program, its manual and Bash completions under PREFIX
	cargo install --locked --path . --root "$(PREFIX)"
	"$(PREFIX)/bin/infravox" man --out-dir "$(PREFIX)/share/man/man1"
	mkdir -p "$(PREFIX)/share/bash-completion/completions"
	"$(PREFIX)/bin/infravox" completions bash > "$(PREFIX)/share/bash-completion/completions/infravox"

bench-radio: toolchain  ## Build the SoapySDR driver that returns what it is sent
	@scripts/install-packages g++
	$(MAKE) -C bench-radio

test: toolchain $(VENV)/ready  ## Run the tests
	@scripts/install-packages $(TEST_PACKAGES)
	cargo test --workspace --locked --no-fail-fast

test-shared: toolchain $(VENV)/ready  ## Run the tests that read reference material in ../shared
	@scripts/install-packages $(TEST_PACKAGES)
	cargo test --workspace --locked --no-fail-fast --lib --tests -- --ignored

ARM_TESTS ?= --lib --tests
test-arm: toolchain  ## Run the tests of dsp at the NEON level, and the demo, under QEMU
	scripts/cargo-arm64 test --locked -p infravox-dsp $(ARM_TESTS)
	scripts/cargo-arm64 run --release --locked -- --simd neon demo --out-dir target/arm64/demo

lint: toolchain $(VENV)/ready  ## Check formatting, lints and types in every language
	@scripts/install-packages $(LINT_PACKAGES) $$(command -v npm >/dev/null || echo npm)
	cargo fmt --all --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	cargo clippy --workspace --all-targets --locked --no-default-features -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --workspace --no-deps --locked
	shellcheck .ci/run $$(git grep -lI '^#!.*sh$$' -- scripts src packaging)
	ruff check --no-cache $$(git ls-files '*.py')
	ruff format --no-cache --check $$(git ls-files '*.py')
	mypy --cache-dir target/mypy $$(git ls-files '*.py')
	cppcheck --quiet --enable=warning,portability --error-exitcode=1 $$(git ls-files '*.c')
	$(MAKE) -C bench-radio lint
	$(MAKE) -C tests/live/usb lint
	cd $(PAGE) && npm ci --silent --no-audit --no-fund && npm run --silent lint

bench: build $(VENV)/ready  ## Measure speed and memory beside the peers, and speech at the edge of range
	@scripts/install-packages $(BENCH_PACKAGES)
	cargo bench --locked --bench speed
	cargo bench --locked --bench hifi
	cargo bench --locked --bench voiceband
	pip install --quiet --disable-pip-version-check pesq==0.0.4
	python3 benches/speech.py

FUZZ_SECONDS ?= 120
fuzz: toolchain  ## Fuzz each parser for FUZZ_SECONDS
	scripts/fuzz $(FUZZ_SECONDS)

SOAK_SECONDS ?= 600
SOAK_HOST ?= jack
soak: live-rig  ## Run 32 live channels from SOAK_HOST through the bench radio for SOAK_SECONDS
	python3 benches/soak.py --host $(SOAK_HOST) $(SOAK_SECONDS)

delay: live-rig  ## Measure the delay from card to card, and the load, on each sound server
	python3 benches/soak.py --table 30

live-rig: build $(VENV)/ready
	@scripts/install-packages $(SERVER_PACKAGES)

ARCHITECTURES ?= amd64 arm64
deb: toolchain  ## Build Debian packages in target/deb
	scripts/build-deb $(ARCHITECTURES)

CHECK_API := target/tools/bin/cargo-semver-checks semver-checks --release-type minor --default-features \
	-p infravox -p infravox-dsp -p infravox-hal
check-api: toolchain  ## Check that the crates' public interfaces still hold all that was released
	cargo install --quiet --locked --root target/tools $(SEMVER_CHECKS)
	$(CHECK_API) --baseline-rev $(FIRST_RELEASE)
	for release in $(LATER_RELEASES); do $(CHECK_API) -p infravox-engine --baseline-rev $$release || exit; done

check-install: toolchain  ## Install from the Debian package, from Git and from the packaged crates, and run the demo with each
	scripts/build-deb $$(dpkg --print-architecture)
	scripts/check-deb
	scripts/check-install

toolchain:
	@command -v cargo >/dev/null || { echo "Infravox needs Rust: install it with rustup." >&2; exit 1; }
	@scripts/install-packages $(BUILD_PACKAGES)

$(VENV)/ready: Makefile
	@scripts/install-packages python3-venv
	test -x "$(VENV)/bin/pip" || python3 -m venv "$(VENV)"
	"$(VENV)/bin/pip" install --quiet --disable-pip-version-check $(PYTHON_TOOLS)
	touch "$@"
