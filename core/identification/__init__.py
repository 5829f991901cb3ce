"""Fitting responses and noise to plant data, and judging whether the data can support a fit."""
