import math
from dataclasses import dataclass

import pytest

from slalom_core import InputError, Parameters, parameter


@dataclass(frozen=True)
class Example(Parameters):
    speed: float = parameter(1.0, "Speed", "m/s", 0, 10)
    mode: str = parameter("fast", "Mode", choices=("fast", "careful"))
    mount: tuple[float, ...] = parameter((0.0, 0.0), "Mount", "m")
    yaw: float = parameter(math.nan, "Not given by default")


def test_takes_whole_numbers_and_lists():
    assert Example(speed=3, mount=[1, 2], yaw=0) == Example(3.0, "fast", (1.0, 2.0), 0.0)
    assert isinstance(Example(speed=3).speed, float)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"speed": 11}, "0 to 10 m/s"),
        ({"speed": math.nan}, "0 to 10 m/s"),
        ({"speed": True}, "must be a number"),
        ({"mode": "carefull"}, "did you mean 'careful'"),
        ({"mount": [1.0]}, "2 numbers"),
        ({"yaw": math.inf}, "finite"),
    ],
)
def test_refuses_a_bad_value_with_the_remedy(values, message):
    with pytest.raises(InputError, match=message):
        Example(**values)
