"""Plants single faults in copies of the hardware's source, to measure what the benches catch."""
