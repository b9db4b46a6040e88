name: CI

on: [push, pull_request]

jobs:
  ros:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, lyrical]
    runs-on: ubuntu-latest
    container: ros:${{ matrix.distro }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - name: Install dependencies
        run: |
          apt-get update
          apt-get install -y python3-pip liburdfdom-tools
          rosdep update
          # rosdep installs rosbags with pip.
          PIP_BREAK_SYSTEM_PACKAGES=1 rosdep install --from-paths src --ignore-src -y
      - name: Build
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          colcon build
      - name: Test
        run: |
          source install/setup.bash
          colcon test --return-code-on-test-failure --event-handlers console_cohesion+

  without-ros:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: make lint
      - run: make test
        env:
          SLALOM_BROWSER_SANDBOX: "off" # the runner forbids the user namespaces that it needs

  oldest-libraries:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.10"
      # At 4.5.4 only the contrib build has aruco, as Humble's python3-opencv does.
      - run: >
          pip install pytest hypothesis numpy==1.21.5 scipy==1.8.0 matplotlib==3.5.1 pyproj==3.3.0
          opencv-contrib-python-headless==4.5.4.60 Pillow==9.0.1 PyYAML rosbags tqdm xacro
      - run: pip install --no-deps .
      - run: pytest --ignore src/slalom_bringup src
