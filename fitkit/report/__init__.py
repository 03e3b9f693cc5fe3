"""Figures, HTML reports and terminal tables."""
