"""Tests of reading and writing Modelica text."""
