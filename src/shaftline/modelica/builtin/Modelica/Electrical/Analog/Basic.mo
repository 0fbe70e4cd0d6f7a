within Modelica.Electrical.Analog;
package Basic "Linear parts"
  import Modelica.Units.SI;

  model Ground "The potential zero"
    Interfaces.Pin p;
  equation
    shaftline_part("electrical.Ground");
  end Ground;

  partial model PartialResistive
    extends Interfaces.OnePort;
    extends Interfaces.ConditionalHeatPort(T = T_ref);
    parameter SI.Temperature T_ref = 300.15 "Temperature at which the given value holds";
    parameter SI.LinearTemperatureCoefficient alpha = 0 "Relative rise of the resistance with temperature";
  protected
    Real relativeResistance = 1 + alpha*(T_heatPort - T_ref);
  equation
    shaftline_icon("electrical.Resistor");
    assert(relativeResistance > 0, "at this temperature, alpha leaves no resistance");
    LossPower = i*v;
  end PartialResistive;

  model Resistor "A resistor"
    extends PartialResistive;
    parameter SI.Resistance R(start = 1) "Resistance at T_ref";
    SI.Resistance R_actual = R*relativeResistance "Resistance";
  equation
    v = i*R_actual;
  end Resistor;

  model Conductor "A resistor that is given by its conductance"
    extends PartialResistive;
    parameter SI.Conductance G(start = 1) "Conductance at T_ref";
    SI.Conductance G_actual = G/relativeResistance "Conductance";
  equation
    i = v*G_actual;
  end Conductor;

  model Capacitor "A capacitor"
    extends Interfaces.OnePort(v(start = 0));
    parameter SI.Capacitance C(start = 1) "Capacitance";
  equation
    shaftline_icon("electrical.Capacitor");
    C*der(v) = i;
  end Capacitor;

  model Inductor "An inductor"
    extends Interfaces.OnePort(i(start = 0));
    parameter SI.Inductance L(start = 1) "Inductance";
  equation
    shaftline_icon("electrical.Inductor");
    v = L*der(i);
  end Inductor;

  model RotationalEMF "Turns current into torque, and speed into voltage"
    extends Interfaces.OnePort;
    extends Modelica.Mechanics.Rotational.Interfaces.PartialElementaryOneFlangeAndSupport;
    parameter SI.ElectricalTorqueConstant k(start = 1) "Torque over current";
    SI.Angle phi = flange.phi - internalSupport.phi "Angle relative to the housing";
    SI.AngularVelocity w = der(phi) "Speed relative to the housing";
    SI.Torque tauElectrical = k*i "Torque that turns the flange forward";
    SI.Torque tau = -tauElectrical "Torque into the flange";
  equation
    shaftline_icon("electrical.RotationalEMF");
    v = k*w;
    flange.tau = tau;
  end RotationalEMF;

  model EMF "Its name in version 3.2"
    extends RotationalEMF;
  end EMF;
end Basic;
