"""The units that files state. Lengths are in lattice spacings, and friction is 1."""

LENGTH, TIME, SPEED, DEGREE, NUMBER = "spacing", "time unit", "spacing/time unit", "degree", "1"
ENERGY, RATE = "spacing^2/time unit", "1/time unit"
POWER = "spacing^2/time unit^2"
