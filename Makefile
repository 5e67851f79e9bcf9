PYTHON ?= python3
BIN := .venv/bin
EXTRAS := rl,minigrid,pddlgym,cluster,multiagent,robotics
TESTS ?= -n 2

.PHONY: demo test lint docs lowest speed

demo: .venv/.core
	$(BIN)/sips-gym demo

test: .venv/.dev
	$(BIN)/pytest -q $(TESTS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.dev
	$(BIN)/mkdocs build --strict

# The oldest version of each package that pyproject.toml allows, with whatever pip puts beside them.
# Minari needs NumPy 2, and so does the helper that was saved with it, so their tests are left out.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	sed 's/\[[a-z0-9,]*\]//g' pyproject.toml | grep -oE '[a-z0-9-]+>=[0-9.]+' | sed 's/>=/==/' > build/lowest.txt
	build/lowest/bin/python -m pip install -q -c constraints.txt -c build/lowest.txt -e ".[dev,$(EXTRAS)]"
	build/lowest/bin/pytest -q --ignore-glob '*minari*' -k 'not saved_helper' $(TESTS)

speed: .venv/.dev
	$(BIN)/python -m pip install -q -r benchmarks/requirements.txt
	$(BIN)/python -m benchmarks.speed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev,docs,minari,$(EXTRAS)]" "minari[create]"
	touch $@
