"""Whole jobs, from the data's files to the results and their report."""
