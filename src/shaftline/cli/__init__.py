"""The command line. Each module that is imported here adds its commands to `app`."""

from . import analyses, commands, editing, fitting
from .app import main

__all__ = ["analyses", "commands", "editing", "fitting", "main"]
