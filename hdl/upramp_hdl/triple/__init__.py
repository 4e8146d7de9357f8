"""Three copies of the core behind one set of ports, with every output voted."""
