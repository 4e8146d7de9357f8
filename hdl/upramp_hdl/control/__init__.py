"""What runs an exposure: registers, checks, and the order of reads and pixels."""
