"""A two-state Kalman filter: the generalised least-squares slope, one read at a time."""
