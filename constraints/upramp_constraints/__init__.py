"""Timing constraints for the bare core, and the pins of boards that amaranth-boards lacks."""
