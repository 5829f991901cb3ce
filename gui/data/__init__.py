"""Importing plant data and looking at it."""
