# Each target does its own set-up under .runtime/: on the ROS 2 that is sourced, or else on the
# portable runtime (docs/runtime.md).
PYTHON ?= python3
RUNTIME := .runtime/$(or $(ROS_DISTRO),portable)
RUN := tools/run
COLCON := $(RUN) python -m colcon
FOLDERS := --build-base $(RUNTIME)/build --install-base $(RUNTIME)/install
STAND_INS := $(if $(ROS_DISTRO),,$(dir $(wildcard tools/portable/*/package.xml)))

# The install links to the sources, so only these, and the list of data files, call for a build.
BUILD_INPUTS := $(wildcard $(foreach package,$(wildcard src/*/) $(STAND_INS), \
	$(addprefix $(package),package.xml setup.py CMakeLists.txt msg/*))) \
	$(shell find launch config urdf -type d)

.PHONY: demo test lint bench tune docs build environment clean

demo: build
	$(RUN) python tools/demo.py $(if $(TRACK),--track "$(TRACK)") $(if $(ROUTE),--route "$(ROUTE)")

test: build
	rm -f $(RUNTIME)/build/*/pytest.xml
	OPENBLAS_NUM_THREADS=1 $(COLCON) test $(FOLDERS) --base-paths src --return-code-on-test-failure \
		--event-handlers console_cohesion+ status- desktop_notification- \
		--pytest-args --numprocesses=2 --dist=loadfile \
		|| { $(RUN) python tools/failed_tests.py $(RUNTIME)/build; exit 1; }

lint: environment
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy $(wildcard src/*/slalom_*/) $(wildcard tools/*.py tools/bench tools/tune)
	$(RUN) mypy tools/portable/ros2/ros2 tools/portable/tf2_ros/tf2_ros \
		tools/portable/robot_state_publisher/robot_state_publisher src/slalom_core/slalom_core

bench: build
	set -e; for bench in $(or $(BENCH:%=tools/bench/bench_%.py),$(wildcard tools/bench/bench_*.py)); do \
		$(RUN) python $$bench; done

tune: build
	$(RUN) python tools/tune/tune_planner.py

docs: build
	$(RUN) python tools/make_node_reference.py

build: $(RUNTIME)/built

$(RUNTIME)/built: $(BUILD_INPUTS) | environment
	$(COLCON) build $(FOLDERS) --base-paths src $(STAND_INS) --symlink-install \
		--event-handlers status- desktop_notification- --cmake-args -DBUILD_TESTING=OFF \
		-DPython3_EXECUTABLE="$(CURDIR)/$(RUNTIME)/venv/bin/python" --no-warn-unused-cli -Wno-dev
	$(RUN) python -m compileall -q $(wildcard src/*/slalom_*/) $(STAND_INS)
	touch $@

environment:
	@command -v $(PYTHON) >/dev/null || { echo "Python is missing: sudo apt install python3"; exit 2; }
	@$(PYTHON) tools/environment.py $(RUNTIME)/venv

clean:
	rm -rf .runtime out
