"""The driver for a caller that hands the simulation paths, and has no controller of its own."""

from __future__ import annotations

from slalom_core import Vehicle
from slalom_driving import (
    Command,
    Configuration,
    Controller,
    ControllerParameters,
    Localisation,
    Measurement,
    Poses,
)
from slalom_perception import Sweep
from slalom_planning import PathParameters, Scan


class Driver:
    """The stack's own localisation and controller. Like them, it sees only the sensors."""

    def __init__(self, configuration: Configuration) -> None:
        read = configuration.read
        self.controller = Controller(
            read(Vehicle), read(PathParameters), read(ControllerParameters)
        )
        self.controller.start()
        self._localisation = Localisation(configuration)

    def add(self, measurement: Measurement, now: float) -> None:
        if not isinstance(measurement, Scan | Sweep):
            self._take(self._localisation.add(measurement, now), now)

    def command(self, now: float) -> Command:
        self._take(self._localisation.tick(now), now)
        return self.controller.command(now)

    def _take(self, poses: Poses, now: float) -> None:
        if poses.odometry:
            self.controller.add_odometry(poses.odometry, now)
