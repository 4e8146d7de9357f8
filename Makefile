PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PYTEST := $(BIN)/python -m pytest -n auto --dist worksteal
DEMO := build/demo
FIT := $(BIN)/upramp run $(DEMO)/cube.fits --build flight --calibration $(DEMO)/calibration.fits

.PHONY: demo quick test lint docs reports soak controllers adapters formal mutate clean

demo: $(INSTALLED)
	mkdir -p $(DEMO)
	$(BIN)/upramp simulate -o $(DEMO)/cube.fits --size 128 --harsh --hit-rate 4e-5 --calibration $(DEMO)/calibration.fits
	$(FIT) -o $(DEMO)/alone.fits --no-neighbours --engine model
	$(FIT) -o $(DEMO)/result.fits --picture $(DEMO)/result.png --beside $(DEMO)/alone.fits

# WAVES=1 saves waveforms, UPRAMP_SEED=n changes every seed, and K=words picks tests by name.
test: $(INSTALLED)
	$(PYTEST) $(if $(K),-k "$(K)")

# The model, the tools on the model engine, and one bench of the whole core on Icarus. Nothing is compiled.
QUICK := tb/model tb/test_imports.py tb/test_public.py tb/tools/test_frozen.py tb/tools/cube/test_through_run.py \
    tb/tools/settings/test_given.py tb/tools/products/test_result.py tb/tools/products/telemetry/test_round_trip.py \
    "tb/hdl/test_core.py::test_core[icarus-default-registers]"

quick: $(INSTALLED)
	$(PYTEST) $(QUICK)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(INSTALLED)
	$(BIN)/python -m docs.generators.registers > docs/integrating/registers.md
	$(BIN)/python -m docs.generators.review > docs/integrating/review.md

FLAGS_kalman := --estimator kalman
FLAGS_compact := $(FLAGS_kalman) --compact
FLAGS = $(or $(FLAGS_$*),--build $*)

report-%: $(INSTALLED)
	$(BIN)/upramp report --target virtex5 $(FLAGS) -o build/reports/$*-virtex5
	$(BIN)/upramp report --target ecp5 $(FLAGS) -o build/reports/$*-ecp5

# The flight build on one more family, as in `make family-nexus`.
family-%: $(INSTALLED)
	$(BIN)/upramp report --target $* --build flight -o build/reports/flight-$*

reports: $(addprefix report-,default kalman precise compact flight) $(addprefix family-,series7 ultrascale polarfire nexus)
	$(PYTEST) -m slow tb/tools/hardware/flows

# Every slow test that no other target has.
soak: $(INSTALLED)
	$(PYTEST) -m slow -rP tb --ignore tb/formal --ignore tb/tools/hardware/flows \
	    --ignore tb/sim/test_litedram.py --ignore tb/hdl/test_mig5.py

controllers: $(INSTALLED)
	$(PYTEST) -m "" tb/sim/test_litedram.py

adapters: $(INSTALLED)
	$(PYTEST) -m "" tb/hdl/test_mig5.py tb/formal/test_mig5.py

formal: $(INSTALLED)
	$(PYTEST) -m "" tb/formal

mutate: $(INSTALLED)
	$(BIN)/python -m tb.mutation

clean:
	rm -rf build

$(INSTALLED): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
