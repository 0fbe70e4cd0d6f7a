"""Reads Modelica text into a system, and writes a system as Modelica text."""
