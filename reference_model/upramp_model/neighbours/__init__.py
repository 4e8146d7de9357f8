"""The neighbour stage: a pixel beside a hit or a full pixel does not use that read for its slope."""
