PYTHON ?= python3
NEWEST_PYTHON ?= python3.12
BIN := .venv/bin

.PHONY: install install-dev run quick test test-newest lint

install: .venv/installed

install-dev: .venv/installed-dev

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hagcore needs Python 3.11 or newer. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@

run: install
	$(BIN)/hagcore app $(ARGS)

test: install-dev
	$(BIN)/python -m compileall -q hagcore
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

# No browser and no fit.
quick: install-dev
	$(MAKE) test ARGS="tests/model tests/spec/test_every_setting.py tests/spec/test_front_doors.py tests/losses/events \
		tests/losses/test_threshold.py tests/losses/test_period.py tests/losses/test_gaps.py \
		tests/analysis/test_rolling_forward.py tests/analysis/test_event_ids.py tests/test_codec.py \
		tests/test_formatting.py -k 'not released and not shared_register' $(ARGS)"

# No pins: this is what `pip install .` gives a user of a newer Python today.
test-newest:
	$(NEWEST_PYTHON) -m venv .venv-newest
	.venv-newest/bin/python -m pip install --quiet --no-compile --upgrade --upgrade-strategy eager \
		. hypothesis pytest pytest-xdist
	.venv-newest/bin/python -m tests.check_commands
	OPENBLAS_NUM_THREADS=1 .venv-newest/bin/python -m pytest -n 2 \
		tests/test_codec.py tests/test_libraries.py tests/test_machine_code.py tests/risk \
		tests/inference/test_compiled.py tests/inference/test_scalar_code.py tests/inference/test_terms.py \
		tests/inference/test_weights.py

lint: install-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
