# Each target sets up what it needs in a virtual environment. ROS is kilted or jazzy.
ROS ?= kilted
# VERSIONS=ubuntu-22.04 takes the packages' versions from that file in .ci, and needs Python 3.10.
VERSIONS ?=
PYTHON ?= $(if $(VERSIONS),python3.10,python3)
# The tests mostly wait, so there are more of these than a small machine has cores.
JOBS ?= 3
VENV = .venv$(if $(filter kilted,$(ROS)),,-$(ROS))$(addprefix -,$(VERSIONS))
WHEELS = $(if $(filter kilted,$(ROS)),ros,ros-$(ROS))
# A sourced ROS, or another environment's, must not leak into this one.
CLEAN = env -u _ROS_WHEELS_BOOTSTRAP_COMPLETE -u LD_LIBRARY_PATH -u PYTHONPATH \
	-u AMENT_PREFIX_PATH -u COLCON_PREFIX_PATH -u RMW_IMPLEMENTATION
# Without cached bytecode, each process that a test starts would compile the package again.
unexport PYTHONDONTWRITEBYTECODE
# Stamps. Wheels install folders of their own into the environment, so these have dotted names.
HAS_PACKAGE = $(VENV)/.has-package
HAS_TOOLS = $(VENV)/.has-tools
RUN = $(CLEAN) $(VENV)/bin/python
INSTALL = $(RUN) -m pip install --quiet --disable-pip-version-check $(VERSIONS:%=-c .ci/%.txt)
WITH_INTERFACES = $(CLEAN) bash -c '. $(VENV)/interfaces/local_setup.bash && exec "$$@"' - $(VENV)/bin/python

AMENT_PARTS = include-directories libraries export-definitions export-dependencies \
	export-include-directories export-interfaces export-libraries export-link-flags export-targets \
	gen-version-h python target-dependencies test version $(if $(filter kilted,$(ROS)),ros-core,gmock gtest pytest)
GENERATORS = rosidl-default-generators rosidl-core-generators ament-package ament-cmake \
	ament-cmake-ros $(if $(filter jazzy,$(ROS)),python-cmake-module) \
	$(addprefix ament-cmake-,$(AMENT_PARTS))

# Each layer's own logic, and a few real bridges.
QUICK = test/test_imports.py test/messages test/shm/test_topic.py test/calls/test_call_config.py \
	$(addprefix test/convert/test_,cdr.py compiler.py headers.py navigation.py sensors.py tables.py) \
	$(addprefix test/bridge/test_,config.py middleware.py rules.py)

.PHONY: demo test quick lint bench soak types interfaces tools

demo: $(HAS_PACKAGE)
	$(RUN) examples/demo.py

test: interfaces
	$(WITH_INTERFACES) -m pytest -n $(JOBS) $(ARGS)

quick: $(HAS_TOOLS)
	$(RUN) -m pytest -q -n $(JOBS) $(QUICK) $(ARGS)

lint: $(HAS_TOOLS)
	$(RUN) -m ruff check
	$(RUN) -m ruff format --check
	$(RUN) -m mypy

bench: interfaces
	$(INSTALL) matplotlib
	$(WITH_INTERFACES) -m benchmarks $(ARGS)

soak: interfaces
	$(WITH_INTERFACES) -m pytest --soak -m soak -s $(ARGS)

types: interfaces
	$(WITH_INTERFACES) -m horus_bridge types --markdown > $(VENV)/types.md
	mv $(VENV)/types.md docs/types.md

tools: $(HAS_TOOLS)

interfaces: $(HAS_TOOLS)
	$(RUN) test/interfaces/build.py $(VENV)/interfaces

$(HAS_PACKAGE): Makefile setup.py $(wildcard horus_bridge/shm/native/*)
	test -d $(VENV) || $(CLEAN) $(PYTHON) -m venv $(VENV)
	$(if $(VERSIONS),$(INSTALL) --upgrade pip setuptools wheel)
	$(INSTALL) $(if $(VERSIONS),--no-build-isolation) --editable . horus-robotics==0.4.1 \
		"$(WHEELS)-rclpy[fastrtps]" $(WHEELS)-common-interfaces $(WHEELS)-test-msgs
	touch $@

$(HAS_TOOLS): Makefile | $(HAS_PACKAGE)
	$(INSTALL) pytest pytest-xdist "pycapnp>=1.1" cmake "empy<4" catkin-pkg \
		$(if $(VERSIONS),,"ruff~=0.17.8" "mypy~=2.5.0" types-PyYAML) \
		colcon-core colcon-ros colcon-bash colcon-recursive-crawl $(addprefix $(WHEELS)-,$(GENERATORS))
	touch $@
