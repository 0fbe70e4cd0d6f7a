"""The classes of the Modelica Standard Library (MSL) that need no copy of it.

They are Modelica text in the folder `Modelica`, with MSL's interfaces. A class that calls `shaftline_part` stands for a
part of our library, or for one in `parts`.
"""

_FRICTION = {"mue_pos": "mu_pos", "mue0": "mu0"}

FORMER_NAMES: dict[str, dict[str, str]] = {
    "Modelica.Mechanics.Rotational.Mapped.Pressed": _FRICTION,
    "Modelica.Mechanics.Rotational.Sources.SignTorque": {"tau_constant": "tau_nominal"},
    "Modelica.Mechanics.Translational.Components.Brake": _FRICTION,
    "Modelica.Blocks.Types.Init": {"DoNotUse_InitialIntegratorState": "InitialState"},
    "Modelica.Blocks.Sources.PartialWave": {"freqHz": "f"},
    "Modelica.Electrical.Analog.Sources.SineVoltage": {"freqHz": "f"},
    "Modelica.Electrical.Analog.Sources.SineCurrent": {"freqHz": "f"},
}
"""For a class and those that extend it, the elements that MSL 3.2 names otherwise: the old name, and the new one."""
