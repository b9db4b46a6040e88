"""`slalom calibrate mount`: where a cone sensor sits on the car, and how late its stamps are.

`drive` reads the bag, `ground` and `slalom_perception.alignment` estimate, `calibration` judges,
and `report` shows the result.
"""
