"""Figures of a result. None touches pyplot or the global settings of matplotlib."""
