// Written by shaftline for version 4.0 of the Modelica Standard Library (MSL).
// This file does not carry the checks, the plots, the choice of outputs, the section [interface], the section [live],
//   the energy balance and the event log.
// In MSL's classes, these variables have another sign or meaning: clutch.fn.
model Engagement "Clutch engagement"
  Modelica.Blocks.Sources.Constant drive(k = 40)
    annotation(Placement(transformation(extent = {{-110, -35}, {-90, -15}})));
  Modelica.Blocks.Sources.Ramp pedal(startTime = 0.1, height = 1, duration = 0.3)
    annotation(Placement(transformation(extent = {{-10, 15}, {10, 35}})));
  Modelica.Mechanics.Rotational.Sources.Torque torque
    annotation(Placement(transformation(extent = {{-60, -35}, {-40, -15}})));
  Modelica.Mechanics.Rotational.Components.Inertia engine(J = 0.2, w(start = 157.07963267948966, fixed = true),
      phi(start = 0, fixed = true))
    annotation(Placement(transformation(extent = {{-10, -35}, {10, -15}})));
  Modelica.Mechanics.Rotational.Components.Clutch clutch(fn_max = 4000, mu_pos = [0, 0.3], cgeo = 0.18)
    annotation(Placement(transformation(extent = {{40, -35}, {60, -15}})));
  Modelica.Mechanics.Rotational.Components.Inertia load(J = 1.1, phi(start = 0, fixed = true), w(start = 0, fixed =
      true))
    annotation(Placement(transformation(extent = {{90, -35}, {110, -15}})));
equation
  connect(pedal.y, clutch.f_normalized)
    annotation(Line(points = {{10, 25}, {30, 25}, {30, -15}, {50, -15}}, color = {0, 0, 127}));
  connect(clutch.flange_a, engine.flange_b) annotation(Line(points = {{40, -25}, {10, -25}}));
  connect(clutch.flange_b, load.flange_a) annotation(Line(points = {{60, -25}, {90, -25}}));
  connect(drive.y, torque.tau) annotation(Line(points = {{-90, -25}, {-60, -25}}, color = {0, 0, 127}));
  connect(engine.flange_a, torque.flange) annotation(Line(points = {{-10, -25}, {-40, -25}}));
  annotation(uses(Modelica(version = "4.0.0")), experiment(StopTime = 2, Interval = 0.001, Tolerance = 1e-06),
      Diagram(coordinateSystem(extent = {{-150, -100}, {150, 100}})));
end Engagement;
