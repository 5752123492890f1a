PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-manual test-slow lint docs pictures benchmark device-benchmark simulations published

demo: $(VENV)/installed
	$(BIN)/alosa assess margaree --out margaree-results

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

test-manual: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 -m manual

# In three runs, because each compiled program holds memory maps, and Linux allows a process 65,530 of them.
test-slow: $(VENV)/installed-dev
	XLA_FLAGS= $(BIN)/pytest -n 2 -m slow tests/river tests/regions
	XLA_FLAGS= $(BIN)/pytest -n 2 -m slow tests/assessment tests/diagnostics
	XLA_FLAGS= $(BIN)/pytest -n 2 -m slow --ignore tests/river --ignore tests/regions --ignore tests/assessment --ignore tests/diagnostics

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-dev
	$(BIN)/python manual/build.py

pictures: $(VENV)/installed-dev
	$(BIN)/python manual/pictures.py

device-benchmark: $(VENV)/installed
	$(BIN)/python benchmarks/devices.py

benchmark: $(VENV)/installed
	$(BIN)/python benchmarks/waits.py
	$(BIN)/python benchmarks/against_tmb.py
	$(BIN)/python benchmarks/connected.py
	$(BIN)/python benchmarks/own_models.py
	$(BIN)/python benchmarks/study.py
	$(BIN)/python benchmarks/samplers.py
	$(BIN)/python benchmarks/borrowing.py --growth

simulations: $(VENV)/installed
	$(BIN)/python benchmarks/forms.py earlier --keep scores
	$(BIN)/python benchmarks/forms.py posterior --keep scores
	$(BIN)/python benchmarks/forms.py sampler --keep scores --rivers 20
	$(BIN)/python benchmarks/forms.py checks --keep scores --rivers 60 --truth "steady fishing"
	$(BIN)/python benchmarks/forms.py unaged --keep scores --rivers 15
	$(BIN)/python benchmarks/calibration.py --keep scores/ranks.jsonl
	$(BIN)/python benchmarks/borrowing.py --keep scores/regions.jsonl

published: $(VENV)/installed
	$(BIN)/python benchmarks/published.py

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
