"""Fitting a joint model to a record, and diagnosing the fit."""
