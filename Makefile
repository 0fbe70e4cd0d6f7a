# `make run` and `make test` set up .venv first. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
# The strict editable install links each file, so it is redone when a folder gains or loses one.
FILES := $(sort $(shell find src/shaftline components controllers systems scenarios -type f ! -name '*.pyc'))
STAMP := .venv/installed-$(firstword $(shell echo $(FILES) | cksum))

.PHONY: setup run test test-tutorials test-slow lint docs pictures bench conformance fuzz

setup: $(STAMP)

$(STAMP): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]" --config-settings editable_mode=strict
	rm -f .venv/installed-*
	touch $@

run: setup
	$(BIN)/shaftline run mr_brake_dual_pi --out out/mr_brake_dual_pi

test: setup
	$(BIN)/python -m pytest -n auto

test-tutorials: setup
	$(BIN)/python -m pytest -m tutorial tests/project/test_docs.py

test-slow: setup
	$(BIN)/python -m pytest -m slow

fuzz: setup
	$(BIN)/python -m tests.modelica.fuzzing $(ARGS)

conformance: setup
	$(BIN)/python -m tests.modelica.conformance $(MSL) $(RESULTS) $(ARGS)

node_modules/.installed: package.json
	npm install --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel=error
	touch $@

lint: setup node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(filter %.c %.h,$(FILES))
	$(BIN)/mypy -p shaftline
	npm run --silent lint

# The variable hides a notice about the future of the theme, which says nothing about our pages.
docs: setup
	$(BIN)/python docs/make_reference.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

pictures: setup
	$(BIN)/python docs/make_pictures.py $(ARGS)

# The peers get an environment of their own, which also sees .venv. One that cannot be installed is reported as missing.
PEERS := build/peers/bin/python
SITE := -c "import sysconfig; print(sysconfig.get_path('purelib'))"

bench: setup
	test -x $(PEERS) || $(BIN)/python -m venv build/peers
	echo "import site; site.addsitedir('$$($(BIN)/python $(SITE))')" > "$$($(PEERS) $(SITE))/shaftline.pth"
	-xargs -n 1 $(PEERS) -m pip install --quiet --disable-pip-version-check < benchmarks/peers/requirements.txt
	$(PEERS) benchmarks/run.py $(ARGS)
