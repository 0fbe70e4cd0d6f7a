within Modelica.Mechanics.Translational;
package Sensors "Ideal sensors"
  import Modelica.Blocks.Interfaces.RealOutput;
  import Modelica.Units.SI;

  model PositionSensor "Measures the position"
    extends Interfaces.PartialAbsoluteSensor;
    RealOutput s(unit = "m") = flange.s;
  equation
    shaftline_icon("translational.PositionSensor");
  end PositionSensor;

  model SpeedSensor "Measures the speed"
    extends Interfaces.PartialAbsoluteSensor;
    RealOutput v(unit = "m/s") = der(flange.s);
  equation
    shaftline_icon("translational.SpeedSensor");
  end SpeedSensor;

  model AccSensor "Measures the acceleration"
    extends Interfaces.PartialAbsoluteSensor;
    SI.Velocity v = der(flange.s);
    RealOutput a(unit = "m/s2") = der(v);
  equation
    shaftline_icon("translational.AccSensor");
  end AccSensor;

  model RelPositionSensor "Measures the position of b minus a"
    extends Interfaces.PartialRelativeSensor;
    RealOutput s_rel(unit = "m") = flange_b.s - flange_a.s;
  equation
    shaftline_icon("translational.RelPositionSensor");
    flange_a.f = 0;
  end RelPositionSensor;

  model RelSpeedSensor "Measures the speed of b minus a"
    extends Interfaces.PartialRelativeSensor;
    SI.Position s_rel = flange_b.s - flange_a.s;
    RealOutput v_rel(unit = "m/s") = der(s_rel);
  equation
    shaftline_icon("translational.RelSpeedSensor");
    flange_a.f = 0;
  end RelSpeedSensor;

  model RelAccSensor "Measures the acceleration of b minus a"
    extends Interfaces.PartialRelativeSensor;
    SI.Position s_rel = flange_b.s - flange_a.s;
    SI.Velocity v_rel = der(s_rel);
    RealOutput a_rel(unit = "m/s2") = der(v_rel);
  equation
    shaftline_icon("translational.RelAccSensor");
    flange_a.f = 0;
  end RelAccSensor;

  model ForceSensor "Measures the force with which a drives b"
    extends Interfaces.PartialRelativeSensor;
    RealOutput f(unit = "N") = flange_a.f;
  equation
    shaftline_icon("translational.ForceSensor");
    flange_b.s = flange_a.s;
  end ForceSensor;

  model PowerSensor "Measures the power from a to b"
    extends Interfaces.PartialRelativeSensor;
    RealOutput power(unit = "W") = der(flange_a.s)*flange_a.f;
  equation
    shaftline_icon("translational.PowerSensor");
    flange_b.s = flange_a.s;
  end PowerSensor;

  model MultiSensor "Measures speed, force and power"
    extends Interfaces.PartialRelativeSensor;
    RealOutput v(unit = "m/s") = der(flange_a.s);
    RealOutput f(unit = "N") = flange_a.f;
    RealOutput power(unit = "W") = v*f;
  equation
    shaftline_icon("translational.MultiSensor");
    flange_b.s = flange_a.s;
  end MultiSensor;
end Sensors;
