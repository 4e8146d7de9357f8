"""The one RAM of the core, what is built on it, and the check bits that can guard what it holds."""
