"""`characterize`: which settings to fly, and what they cost, from the simulator and the bit-exact model."""
