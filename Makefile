# Each target sets up what it needs in a virtual environment. ROS is kilted or jazzy.
ROS ?= kilted
PYTHON ?= python3
VENV = .venv$(if $(filter kilted,$(ROS)),,-$(ROS))
WHEELS = $(if $(filter kilted,$(ROS)),ros,ros-$(ROS))
# A sourced ROS, or another environment's, must not leak into this one.
CLEAN = env -u _ROS_WHEELS_BOOTSTRAP_COMPLETE -u LD_LIBRARY_PATH -u PYTHONPATH \
	-u AMENT_PREFIX_PATH -u COLCON_PREFIX_PATH -u RMW_IMPLEMENTATION
# Stamps. Wheels install folders of their own into the environment, so these have dotted names.
HAS_PACKAGE = $(VENV)/.has-package
HAS_TOOLS = $(VENV)/.has-tools
RUN = $(CLEAN) $(VENV)/bin/python
INSTALL = $(RUN) -m pip install --quiet --disable-pip-version-check
WITH_INTERFACES = $(CLEAN) bash -c '. $(VENV)/interfaces/local_setup.bash && exec "$$@"' - $(VENV)/bin/python

AMENT_PARTS = include-directories libraries export-definitions export-dependencies \
	export-include-directories export-interfaces export-libraries export-link-flags export-targets \
	gen-version-h python target-dependencies test version $(if $(filter kilted,$(ROS)),ros-core,gmock gtest pytest)
GENERATORS = rosidl-default-generators rosidl-core-generators ament-package ament-cmake \
	ament-cmake-ros $(if $(filter jazzy,$(ROS)),python-cmake-module) \
	$(addprefix ament-cmake-,$(AMENT_PARTS))

.PHONY: demo test lint bench soak types interfaces

demo: $(HAS_PACKAGE)
	$(RUN) examples/demo.py

test: interfaces
	$(WITH_INTERFACES) -m pytest $(ARGS)

lint: $(HAS_TOOLS)
	$(RUN) -m ruff check
	$(RUN) -m ruff format --check
	$(RUN) -m mypy

bench: $(HAS_PACKAGE)
	$(INSTALL) matplotlib
	$(RUN) -m benchmarks $(ARGS)

soak: interfaces
	$(WITH_INTERFACES) -m pytest --soak -m soak -s $(ARGS)

types: interfaces
	$(WITH_INTERFACES) -m horus_bridge types --markdown > $(VENV)/types.md
	mv $(VENV)/types.md docs/types.md

interfaces: $(HAS_TOOLS)
	$(RUN) test/interfaces/build.py $(VENV)/interfaces

$(HAS_PACKAGE): setup.py $(wildcard horus_bridge/shm/native/*)
	test -d $(VENV) || $(CLEAN) $(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable . "$(WHEELS)-rclpy[fastrtps]" $(WHEELS)-common-interfaces horus-robotics==0.4.1
	touch $@

$(HAS_TOOLS): Makefile | $(HAS_PACKAGE)
	$(INSTALL) pytest pytest-xdist "ruff~=0.17.8" "mypy~=2.5.0" types-PyYAML cmake "empy<4" catkin-pkg \
		colcon-core colcon-ros colcon-bash colcon-recursive-crawl \
		$(addprefix $(WHEELS)-,test-msgs $(GENERATORS))
	touch $@
