PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint format
.PRECIOUS: .venv/extra-%

install: .venv/extra-all

demo: .venv/extra-train .venv/extra-emulate
	$(BIN)/jointwear demo --out out/demo $(if $(DATA),--data "$(DATA)")

test: lint .venv-tflite-runtime/tried
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/extra-dev .venv/micropython-stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYRIGHT_PYTHON_IGNORE_WARNINGS=1 $(BIN)/pyright

format: .venv/extra-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/extra-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --editable ".[$*]"
	touch $@

# Apart from the other packages, since they redefine the standard library.
.venv/micropython-stubs: | $(BIN)/python
	$(BIN)/pip install --quiet --target $@ "micropython-rp2-rpi-pico-stubs==1.29.*"

# tflite-runtime needs numpy 1, and has wheels only for Linux and up to Python 3.11.
.venv-tflite-runtime/tried:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet "numpy<2; python_version < '3.12'" \
		"tflite-runtime==2.14.0; sys_platform == 'linux' and python_version < '3.12'"
	touch $@
