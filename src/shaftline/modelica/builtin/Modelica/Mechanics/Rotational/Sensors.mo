within Modelica.Mechanics.Rotational;
package Sensors "Ideal sensors"
  import Modelica.Blocks.Interfaces.RealOutput;
  import Modelica.Units.SI;

  model AngleSensor "Measures the angle"
    extends Interfaces.PartialAbsoluteSensor;
    RealOutput phi(unit = "rad") = flange.phi;
  equation
    shaftline_icon("rotational.AngleSensor");
  end AngleSensor;

  model SpeedSensor "Measures the speed"
    extends Interfaces.PartialAbsoluteSensor;
    RealOutput w(unit = "rad/s") = der(flange.phi);
  equation
    shaftline_icon("rotational.SpeedSensor");
  end SpeedSensor;

  model AccSensor "Measures the acceleration"
    extends Interfaces.PartialAbsoluteSensor;
    SI.AngularVelocity w = der(flange.phi);
    RealOutput a(unit = "rad/s2") = der(w);
  equation
    shaftline_icon("rotational.AccSensor");
  end AccSensor;

  model RelAngleSensor "Measures the angle of b minus a"
    extends Interfaces.PartialRelativeSensor;
    RealOutput phi_rel(unit = "rad") = flange_b.phi - flange_a.phi;
  equation
    shaftline_icon("rotational.RelAngleSensor");
    flange_a.tau = 0;
  end RelAngleSensor;

  model RelSpeedSensor "Measures the speed of b minus a"
    extends Interfaces.PartialRelativeSensor;
    SI.Angle phi_rel = flange_b.phi - flange_a.phi;
    RealOutput w_rel(unit = "rad/s") = der(phi_rel);
  equation
    shaftline_icon("rotational.RelSpeedSensor");
    flange_a.tau = 0;
  end RelSpeedSensor;

  model RelAccSensor "Measures the acceleration of b minus a"
    extends Interfaces.PartialRelativeSensor;
    SI.Angle phi_rel = flange_b.phi - flange_a.phi;
    SI.AngularVelocity w_rel = der(phi_rel);
    RealOutput a_rel(unit = "rad/s2") = der(w_rel);
  equation
    shaftline_icon("rotational.RelAccSensor");
    flange_a.tau = 0;
  end RelAccSensor;

  model TorqueSensor "Measures the torque with which a drives b"
    extends Interfaces.PartialRelativeSensor;
    RealOutput tau(unit = "N.m") = flange_a.tau;
  equation
    shaftline_icon("rotational.TorqueSensor");
    flange_b.phi = flange_a.phi;
  end TorqueSensor;

  model PowerSensor "Measures the power from a to b"
    extends Interfaces.PartialRelativeSensor;
    RealOutput power(unit = "W") = der(flange_a.phi)*flange_a.tau;
  equation
    shaftline_icon("rotational.PowerSensor");
    flange_b.phi = flange_a.phi;
  end PowerSensor;

  model MultiSensor "Measures speed, torque and power"
    extends Interfaces.PartialRelativeSensor;
    RealOutput w(unit = "rad/s") = der(flange_a.phi);
    RealOutput tau(unit = "N.m") = flange_a.tau;
    RealOutput power(unit = "W") = w*tau;
  equation
    shaftline_icon("rotational.MultiSensor");
    flange_b.phi = flange_a.phi;
  end MultiSensor;
end Sensors;
