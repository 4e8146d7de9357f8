"""The `kalman` estimator. Each arithmetic block has a twin in `upramp_model.kalman.integer`."""
