"""Reads what the boxmom field solver writes."""

from .errors import InputError
from .network import open_network
from .result import open_result

__all__ = ["InputError", "open_network", "open_result"]
