"""A result as CCSDS space packets, and back. docs/integrating/telemetry.md defines the format."""
