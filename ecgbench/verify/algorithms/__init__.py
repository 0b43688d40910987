"""Scoring an algorithm's marks against reference annotations."""
