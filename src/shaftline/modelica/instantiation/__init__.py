"""Instantiates a Modelica model: from its text to the tree of `instances`.

The evaluator is one object, built up in layers that each have a file: `lookup`, `components`, `references`,
`expressions`, `operators`, `statements`, `calls` and `equations`. It works out each thing when that is first needed.
`assembly` drives it over the whole model, and `connections` collects what spans several parts.
"""

from .models import instantiate

__all__ = ["instantiate"]
