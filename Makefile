PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# On a Python newer than the pins, some have no wheel, and building them needs compilers. Other
# versions that pyproject.toml allows are taken then. wheel-check still insists on the pins.
install = $(PIP) --only-binary :all: -c constraints.txt -e $(1) || { \
	echo "The pins in constraints.txt did not install on $$($(BIN)/python -V). Trying other versions."; \
	$(PIP) --prefer-binary -e $(1); }

# A scratch folder that goes when the recipe ends, and the demo from an environment in that folder.
make_away = set -e; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT
demo_away = cd "$$away"; venv/bin/ventplan demo; test -s ventplan-demo/outbox/*-run-7.html

.PHONY: demo test test-processes test-browser test-endurance lint wheel-check lowest-check newest-check benchmark constraints

demo: .venv/installed
	$(BIN)/ventplan demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not (processes or browser or endurance)"

test-browser: .venv/node_modules/axe-core

test-processes test-browser test-endurance: test-%: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m $*

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The wheel, in an environment of its own, must run the demo away from the checkout.
wheel-check: .venv/installed-dev
	$(make_away); \
	$(BIN)/python -m build --no-isolation --wheel --outdir "$$away"; \
	$(PYTHON) -m venv "$$away/venv"; \
	"$$away/venv/bin/python" -m pip install --quiet -c constraints.txt "$$away"/*.whl; \
	$(demo_away)

# The demo must also run on the lowest versions that pyproject.toml allows.
lowest-check:
	$(make_away); \
	sed -n 's/^  "\(.*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > "$$away/lowest.txt"; \
	$(PYTHON) -m venv "$$away/venv"; \
	"$$away/venv/bin/python" -m pip install --quiet --prefer-binary -c "$$away/lowest.txt" .; \
	$(demo_away)

# And on the newest, which is what an install from a git URL gets. It installs the last commit.
newest-check:
	$(make_away); \
	$(PYTHON) -m venv "$$away/venv"; \
	"$$away/venv/bin/python" -m pip install --quiet --prefer-binary "git+file://$(CURDIR)"; \
	$(demo_away)

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks.speed

# Pin the newest versions that pyproject.toml allows.
constraints:
	$(make_away); \
	$(PYTHON) -m venv "$$away"; "$$away/bin/python" -m pip install --quiet ".[dev]"; \
	"$$away/bin/python" -m pip list --format=freeze \
		--exclude ventplan --exclude pip --exclude setuptools > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ventplan needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/node_modules/axe-core: | $(BIN)/python
	npm install --silent --no-save --no-package-lock --ignore-scripts --prefix .venv axe-core@4.14.1

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo Installing ventplan into .venv
	@$(call install,.)
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo Installing ventplan and its tools into .venv
	@$(call install,".[dev]")
	touch $@ .venv/installed
