"""Gerber, Excellon and GDSII layouts as board files."""
