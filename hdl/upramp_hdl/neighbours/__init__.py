"""The neighbour stage. Its twin is in `upramp_model.neighbours`."""
