# Needs upramp and its python on PATH. For the Verilator that comes with it, give VERILATOR=verilator-cli.
# ESTIMATOR=kalman, COMPACT=1 and CALIBRATED=1 choose other builds.
ESTIMATOR ?= sums
BUILD ?= ../../build/host-$(ESTIMATOR)$(if $(COMPACT),-compact)$(if $(CALIBRATED),-calibrated)
VERILATOR ?= verilator
METHOD := --estimator $(ESTIMATOR) $(if $(COMPACT),--compact)
OUT := $(abspath $(BUILD))
DRIVER := $(OUT)/upramp_driver.o $(OUT)/upramp_image.o

.PHONY: run
run: $(OUT)/obj/example
	$<

$(OUT)/upramp_core.v:
	upramp verilog -o $(OUT) $(METHOD) $(if $(CALIBRATED),--calibrated)

$(OUT)/upramp_config.h: calibration.py $(OUT)/upramp_core.v
	$(if $(CALIBRATED),python calibration.py $(OUT)/calibration.fits)
	upramp configure -o $(OUT) $(METHOD) $(if $(CALIBRATED),--calibration $(OUT)/calibration.fits) \
	    --size 15x5 --detectors 2 --reads 16 --skip 1 --read-noise 7 --gain 1 --frame-time 1 --ceiling 60000 \
	    --check-bits

$(OUT)/%.o: %.c upramp_driver.h upramp_image.h $(OUT)/upramp_core.v
	$(CC) -std=c99 -pedantic -Wall -Wextra -Wconversion -Werror -I$(OUT) -c $< -o $@

# So short a simulation is not worth optimising.
$(OUT)/obj/example: main.cpp board.h $(DRIVER) $(OUT)/upramp_config.h
	rm -f $@
	$(VERILATOR) --cc --exe --build --output-split 0 -MAKEFLAGS "OPT_FAST=-O0 OPT_GLOBAL=-O0" \
	    --Mdir $(@D) -o $(@F) -CFLAGS -I$(OUT) \
	    $(OUT)/upramp_core.vlt $(OUT)/upramp_core.v $(CURDIR)/main.cpp $(DRIVER)
