"""Every constant that shapes an issued forecast.

The table in docs/ranges.md gives each one's symbol and the years on which it was chosen.
"""

# How fast past errors fade from the weights and from the widening.
MEMORY_HALF_LIFE_ORIGINS = 250
# The odds, against a baseline, that another model has skill before any error is seen.
PRIOR_ODDS_OF_SKILL = 0.1
# The variance model counts as this many errors, in step 1's scale and in the widening.
PRIOR_WEIGHT_ERRORS = 2

# Step 1: the origins whose errors give its shape, and the two parts of its scale.
WINDOW_ORIGINS = 500
ERROR_HALF_LIFE_ORIGINS = 10
SHARE_OF_MOVE = 0.2

# The chances that a spell of holding starts, and that it ends, at any one posting.
START_CHANCE = 0.03
END_CHANCE = 0.1
# A chance of holding up to this is everyday, and the past errors already allow for it.
EVERYDAY_CHANCE = 0.1
# How far a posting strays from the last price and from the forecast, in mean errors.
HOLDING_NOISE = 0.7
FOLLOWING_NOISE = 1.4
NOISE_DEGREES_OF_FREEDOM = 8

# The variance model. Moves span several postings, since a list price adjusts gradually.
MOVE_SPAN_POSTINGS = 5
RECENT_HALF_LIFE_POSTINGS = 20
LONG_RUN_HALF_LIFE_YEARS = 2
RECENT_SHARE = 0.8
RECENT_FADES_OVER_STEPS = 50
# Drift changes, so it is known only as well as if from this share of the history.
DRIFT_KNOWN_FROM_SHARE = 1 / 3
# A price that has not changed for so long shows nothing of how far it goes when it moves.
FLAT_POSTINGS = 10
# The mean move, in logs, of a price that has never moved.
ASSUMED_MOVE = 0.001

# So that one freak error does not widen the intervals for years.
LARGEST_ERROR_DEVIATIONS = 6

# The most that a buyback price may grow to, as a share of the selling price.
MAX_BUYBACK_SHARE = 0.99
