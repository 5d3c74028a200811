"""Fit the tracker. This folder is not part of the installed package."""
