"""The memory side. It knows the width of a state, and nothing of what is in it."""
