"""A model's Forrester diagram: its symbols and links, their views, their places, and the SVG."""

from fitkit.report.diagram.drawing import forrester_svg

__all__ = ["forrester_svg"]
