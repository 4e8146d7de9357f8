"""A package, so that `docs.generators` is found even if a library installs a `docs` of its own."""
