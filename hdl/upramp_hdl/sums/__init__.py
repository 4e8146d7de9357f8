"""The `sums` estimator. Each arithmetic block has a twin in `upramp_model.sums.integer`."""
