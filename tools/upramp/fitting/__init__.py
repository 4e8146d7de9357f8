"""Runs a cube through the RTL or the model, and checks the fit."""
