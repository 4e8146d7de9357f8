"""`darks`: bad pixels, and the rate and spectrum of hits, from exposures without light."""
