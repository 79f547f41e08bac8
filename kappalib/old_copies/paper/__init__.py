"""Experiments that the chapters no longer run."""
