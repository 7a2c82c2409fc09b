"""Runs the boxmom field solver, and reads what it writes."""

from .errors import InputError, SolverError
from .network import open_network
from .result import open_result
from .running import solve

__all__ = ["InputError", "SolverError", "open_network", "open_result", "solve"]
