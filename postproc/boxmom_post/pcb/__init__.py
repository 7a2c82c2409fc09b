"""Printed circuit boards: reading KiCad and fabrication files, and setting up their simulation."""
