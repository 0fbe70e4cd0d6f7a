"""Modelica text to syntax trees, by the grammar of Modelica 3.6."""
