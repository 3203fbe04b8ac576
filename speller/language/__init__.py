"""Predicting letters and words."""
