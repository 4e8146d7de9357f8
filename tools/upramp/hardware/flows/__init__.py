"""`upramp report` and `upramp project`: the core through synthesis, and onto boards."""
