PYTHON ?= python3
# The book needs only its own packages. The checks need them all.
FOR_BOOK := .venv/.for-book
FOR_LAB := .venv/.for-lab
READY := .venv/.ready
# Notebooks must find this environment's kernel, whatever else is installed.
RUN := PATH="$(CURDIR)/.venv/bin:$$PATH" JUPYTER_PREFER_ENV_PATH=1

.DEFAULT_GOAL := book
.PHONY: book preview lab test refresh diff lint browser-test install-test benchmark

preview: $(FOR_BOOK)
	$(RUN) jupyter-book build --quiet --path-output _build/preview .

book: $(FOR_BOOK)
	$(RUN) kappalib book

# Jupyter runs the live figures only in notebooks that it trusts.
lab: $(FOR_LAB)
	$(RUN) jupyter trust notebooks/*.ipynb
	$(RUN) jupyter lab --LabApp.default_url=/lab/tree/notebooks/your_study.ipynb $(LAB_OPTIONS)

test: $(READY)
	$(RUN) pytest --nbval --numprocesses 2 --dist loadfile --no-loadscope-reorder

refresh: $(READY)
	$(RUN) python -m kappalib.publishing.execution $(NOTEBOOKS)

# Metadata holds each figure's drawing for phones.
diff: $(READY)
	$(RUN) nbdiff --ignore-metadata --ignore-details --ignore-id $(or $(BASE),HEAD) notebooks

lint: $(READY)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

browser-test: $(READY)
	$(RUN) pytest -m browser tests

install-test: $(READY)
	$(RUN) pytest -m install tests

benchmark: $(READY)
	$(RUN) python benchmarks/speed.py
	$(RUN) python benchmarks/waits.py
	$(RUN) python benchmarks/tools.py
	$(RUN) python benchmarks/memory.py

$(FOR_LAB): $(FOR_BOOK)
	.venv/bin/python -m pip install --quiet --constraint requirements.txt -e ".[lab]"
	touch $@

$(READY): $(FOR_BOOK)
	.venv/bin/python -m pip install --quiet -r requirements.txt
	touch $@

$(FOR_BOOK): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --constraint requirements.txt -e ".[book]"
	touch $@
