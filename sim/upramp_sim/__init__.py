"""The world around the core: detector, sky, memory and host."""
