"""Operating points, linear models, margins, transients, and vibration."""

from typing import TYPE_CHECKING

from .experiments import SineResponse, step_test, stepped_sine
from .forced_vibration import Excitation, ForcedResponse, forced_response
from .linear_models import linearize, open_loop
from .modal import CriticalSpeed, Mode, Modes, modes
from .operating_points import OperatingPoint, snapshot, trim
from .spectra import OrderTracks, Spectrum, Waterfall, order_tracks, spectrum, waterfall
from .stability_margins import Margins, margins, plot_loop
from .step_metrics import Transient, transient

if TYPE_CHECKING:
    from .control_model import LinearModel

__all__ = [
    "CriticalSpeed", "Excitation", "ForcedResponse", "LinearModel", "Margins", "Mode", "Modes", "OperatingPoint",
    "OrderTracks", "SineResponse", "Spectrum", "Transient", "Waterfall", "forced_response", "linearize", "margins",
    "modes", "open_loop", "order_tracks", "plot_loop", "snapshot", "spectrum", "step_test", "stepped_sine", "transient",
    "trim", "waterfall",
]  # fmt: skip

if not TYPE_CHECKING:  # a type checker would let any name pass

    def __getattr__(name: str) -> type:
        """Load `LinearModel` on first use, since python-control is slow to load."""
        if name != "LinearModel":
            raise AttributeError(f"module 'shaftline.analysis' has no attribute '{name}'")
        from .control_model import LinearModel

        return LinearModel
