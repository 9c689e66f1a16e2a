"""Traces and their file formats."""
