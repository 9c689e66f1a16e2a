"""Errors, parameters, array types and size limits: what every other package builds on."""
