"""The calibration file, and how it becomes what the core loads."""
