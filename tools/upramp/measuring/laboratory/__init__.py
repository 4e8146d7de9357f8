"""`calibrate`: a calibration file from a laboratory's darks and flats."""
