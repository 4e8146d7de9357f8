"""A design that needs only a clock and two LEDs to show that the core works on a board."""
