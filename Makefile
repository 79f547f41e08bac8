# Unless PYTHON is named, a finished .venv stays. Otherwise one from another Python is replaced.
FOR_BOOK := .venv/.for-book
KEEP_VENV := $(and $(filter undefined,$(origin PYTHON)),$(wildcard $(FOR_BOOK)))
PYTHON ?= python3
WHICH := -c 'import sys; print(sys.version, sys.base_prefix)' 2>/dev/null
ifndef KEEP_VENV
ifneq ($(shell $(PYTHON) $(WHICH) || echo missing),$(shell .venv/bin/python $(WHICH)))
NEW_VENV := yes
.PHONY: $(FOR_BOOK)
endif
endif

# The book needs only its own packages. The checks need them all.
FOR_LAB := .venv/.for-lab
READY := .venv/.ready
OPTIONAL := pyarrow pyreadstat "dask[distributed]" playwright polars skglm statsmodels
# Wheels only: building NumPy or LLVM from source would take an hour, and say nothing meanwhile.
INSTALL := .venv/bin/python -m pip install --quiet --only-binary :all: --constraint requirements.txt
ADVICE := Name a standard Python from 3.11 to 3.15, as in: make PYTHON=python3.13
# Notebooks must find this environment's kernel, whatever else is installed.
RUN := PATH="$(CURDIR)/.venv/bin:$$PATH" JUPYTER_PREFER_ENV_PATH=1

.DEFAULT_GOAL := book
.PHONY: book preview paper lab install-line test refresh diff lint slow-test browser-test install-test benchmark lock

preview: $(FOR_BOOK)
	$(RUN) jupyter-book build --quiet --path-output _build/preview .

book: $(FOR_BOOK)
	$(RUN) kappalib book

# For other settings: make paper PARAMETERS="-p n_replicates 100"
paper: $(FOR_BOOK)
	mkdir -p _build/paper-notebooks
	for name in scenario_1 scenario_2 prostate; do \
	  $(RUN) papermill notebooks/$$name.ipynb _build/paper-notebooks/$$name.ipynb \
	    -p output_dir _build/paper $(PARAMETERS) || exit; \
	done

# Jupyter runs the live figures only in notebooks that it trusts.
lab: $(FOR_LAB)
	$(RUN) jupyter trust notebooks/*.ipynb
	$(RUN) jupyter lab --LabApp.default_url=/lab/tree/notebooks/your_study.ipynb $(LAB_OPTIONS)

# For the repository's owner: the notebooks then say how to install from it, and Colab is offered.
install-line: $(FOR_BOOK)
	$(RUN) python -m kappalib.publishing.repository $(REPOSITORY)

test: $(READY)
	$(RUN) pytest --nbval --numprocesses 2 --dist loadfile --no-loadscope-reorder \
	  $(NOTEBOOKS:%=notebooks/%.ipynb)

refresh: $(READY)
	$(RUN) python -m kappalib.publishing.execution $(NOTEBOOKS)

# Metadata holds each figure's drawing for phones.
diff: $(READY)
	$(RUN) nbdiff --ignore-metadata --ignore-details --ignore-id $(or $(BASE),HEAD) notebooks

lint: $(READY)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

slow-test: $(READY)
	$(RUN) pytest -m slow --numprocesses 2 --dist worksteal tests

browser-test: $(READY)
	$(RUN) pytest -m browser tests

install-test: $(READY)
	$(RUN) pytest -m install tests

benchmark: $(READY)
	$(RUN) python benchmarks/speed.py
	$(RUN) python benchmarks/waits.py $(CHECKOUT)
	$(RUN) python benchmarks/tools.py
	$(RUN) python benchmarks/memory.py
	$(RUN) python benchmarks/cautions.py

# Pins stay as they are where they can. To raise them: make lock LOCK_OPTIONS=--upgrade
lock: $(FOR_BOOK)
	$(INSTALL) uv
	$(RUN) uv pip compile pyproject.toml --extra test --universal --python-version 3.11 \
	  --only-binary :all: --no-annotate --custom-compile-command "make lock" --quiet \
	  --output-file requirements.txt $(LOCK_OPTIONS)

$(FOR_LAB): $(FOR_BOOK)
	$(INSTALL) -e ".[lab]"
	touch $@

$(READY): $(FOR_BOOK)
	$(INSTALL) -e ".[check]"
	@$(INSTALL) $(OPTIONAL) 2>/dev/null || for package in $(OPTIONAL); do \
	  $(INSTALL) "$$package" || echo "$$package is left out, so its tests will be skipped."; \
	done
	touch $@

$(FOR_BOOK): requirements.txt pyproject.toml
ifdef NEW_VENV
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 15))' || \
	  { echo "There are no pinned packages for $(PYTHON). $(ADVICE)" >&2; exit 1; }
	$(PYTHON) -m venv --clear .venv
endif
	@echo "Installing the book's packages into .venv, which takes a minute or two."
	@$(INSTALL) -e ".[book]" || { echo "If the network is up, a package has no wheel for this \
	Python or this machine. $(ADVICE)" >&2; exit 1; }
	touch $@
