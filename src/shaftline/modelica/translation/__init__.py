"""Turns the tree of an instantiated Modelica model into a `System`."""
