"""Every tuned weight of the lane search. `make tune` fits them on generated tracks.

That command rewrites the numbers in this file. Limits that follow from geometry, the rules or
processor time are not tuned: each stands in the module that uses it.

Scores and costs are log-likelihood ratios, of a lane against chance. A sigma is a standard
deviation.
"""

CONE_REWARD = 3.77  # for a cone exactly where the lane predicts one
PASSED_OVER_COST = 0.411  # for each nearer cone that a candidate leaves unused
SOLID_PER_LOG_ODDS = 1.2  # for one left inside the lane, by that cone's odds of being real

# A side turns to run along the other, as far as that one leads it; and a bend tends to go on.
FOLLOW_ABREAST = 0.316  # the share of that turn which is expected while the sides are abreast
FOLLOW_PER_M = 0.366  # and more for each metre of the other side's lead
BEND_KEPT = 0.851  # the share of the recent turn which is expected again
TURN_SIGMA = 0.202  # rad, about the expected turn on a straight
TURN_SIGMA_PER_BEND = 0.075  # bends are laid out less evenly
OUTWARD_SLACK = 0.948  # the inside of a bend may be a sharp corner; its outside cannot
FIRST_TURN_SIGMA = 0.213  # rad, between a side's first segment and the car's heading

# A lane keeps its width, which is tracked along it as by a Kalman filter.
WIDTH_SIGMA_M = 0.177  # of one measurement of it
WIDTH_SIGMA_PER_OVERHANG = 0.263  # a width is vaguer when the cone opposite is not abreast
WIDTH_DRIFT_M2_PER_M = 0.0382  # the variance that the true width gains along the lane
NARROW_COST_PER_M2 = 49.6  # for a gate that pinches the lane
WIDE_COST_PER_M = 0.135  # for a lane that is wider than most

# A side keeps its spacing.
SPACING_SIGMA = 0.274  # of the logarithm of its ratio to the side's recent spacing
MISSING_CONE_COST = 0.897  # the most that a longer spacing costs for that
CROWDED_M = 2.14  # a closer spacing costs, or a fence would win by its many posts
CROWDED_COST_PER_M = 2.24
GAP_COST_PER_M = 0.156  # small, since a missed cone has already forfeited its reward
LEAD_COST_PER_M = 0.135  # for one side running on while the other has no cone

# With no earlier lane, the car is taken to be roughly in the middle of a usual one and along it.
ASIDE_SIGMA_M = 0.606  # of a first cone's distance from the car's axis
ASIDE_SIGMA_PER_M = 0.195  # and more for each metre ahead, since the lane may bend
AHEAD_COST_PER_M = 0.554  # a lane that begins far ahead may be another one
FIRST_WIDTH_SIGMA_M = 0.74  # of the width that the first pair suggests
FIRST_WIDTH_SIGMA_PER_M = 0.373  # and more for each metre of that pair's stagger
FIRST_NARROW_COST_PER_M = 1.65  # for a first pair that is narrower than any usual lane

# The log-odds that the best lane is wrong at an edge are the bias, plus each warning sign of
# `doubt.py` times its weight. No weight is negative.
STEP_SIGNS = {
    "bias": -8.25,
    "cost": 0.63,  # of the step's shape
    "next cost": 0.38,
    "close rival": 0.4,  # another lane scores nearly as well
    "little gained": 0.93,  # by all that follows
    "last cone": 2.48,
    "gap": 0.2,  # m beyond the rules' spacing
    "seen gap": 0.18,  # the same, where it cannot be a missed detection
    "long turn": 0.04,  # cones stand closer in a real bend
    "zigzag": 0.26,  # m that the side steps sideways
    "well seen": 0.66,
    "sidesteps into a row": 0.82,
    "first segment": 0.28,  # rad from the car's heading
    "width changes": 2.21,
    "wrong colour": 0.2,  # counts only as far as the shape is poor too
    "leaves a row": 0.69,  # another cone would have carried the side straight on
    "joins a row": 0.25,  # the cone's own row comes from somewhere else
}
START_SIGNS = {
    "bias": -4.54,
    "off centre": 1.08,  # m between the first edge's middle and the car's axis
    "wide": 0.23,
    "wrong colour": 0.19,
    "staggered": 0.08,
    "next cost": 0.09,
    "close rival": 0.19,
    "little gained": 3.26,
}
