# `make demo` and `make test-oldest` need only Python. The other targets also bring R and rpy2, into .env.
# PYTHON=… chooses the Python of a virtual environment; the default is python3.
RUN = .ci/in-env
PYTEST = pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-oldest lint parity bench always

demo: .venv/ready
	.venv/bin/python examples/from_r.py
	.venv/bin/pyindscal example demo-results/study --force
	.venv/bin/pyindscal fit demo-results/study/ratings.csv --bootstrap 200 \
		--groups demo-results/study/groups.csv --properties demo-results/study/properties.csv \
		--out demo-results --force

test: .env/ready
	PYINDSCAL_REQUIRE_R=1 $(RUN) $(PYTEST)

test-oldest: .venv-oldest/ready
	.venv-oldest/bin/python -m $(PYTEST)

lint: .env/ready
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) lint-imports

parity: .env/ready
	$(RUN) python -m tests.parity.write_reports

bench: .env/ready
	$(RUN) python -m benchmarks

%/pyvenv.cfg: always
	@.ci/make-venv $*

.venv/ready: pyproject.toml .venv/pyvenv.cfg
	.venv/bin/python -m pip install --quiet --editable .
	touch $@

.venv-oldest/ready: pyproject.toml .ci/oldest_versions.py .venv-oldest/pyvenv.cfg
	.venv-oldest/bin/python .ci/oldest_versions.py >.venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/constraints.txt \
		--editable '.[matlab,parquet,dev]'
	touch $@

# .env is a virtual environment only where there is no conda, which brings its own Python.
.env/ready: pyproject.toml .ci/make-env $(wildcard .env/pyvenv.cfg)
	.ci/make-env
	touch $@
