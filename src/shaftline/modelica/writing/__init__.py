"""Writes a system as Modelica text. `exporting` is the entry."""
