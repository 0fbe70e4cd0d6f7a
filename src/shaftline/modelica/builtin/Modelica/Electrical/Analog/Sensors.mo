within Modelica.Electrical.Analog;
package Sensors "Ideal sensors"
  import Modelica.Blocks.Interfaces.RealOutput;

  model PotentialSensor "Measures the potential"
    Interfaces.PositivePin p;
    RealOutput phi(unit = "V") = p.v;
  equation
    0 = p.i;
  end PotentialSensor;

  model VoltageSensor "Measures the potential of p minus n"
    Interfaces.PositivePin p;
    Interfaces.NegativePin n;
    RealOutput v(unit = "V") = p.v - n.v;
  equation
    shaftline_icon("electrical.VoltageSensor");
    0 = p.i;
    0 = n.i;
  end VoltageSensor;

  model CurrentSensor "Measures the current from p to n"
    Interfaces.PositivePin p;
    Interfaces.NegativePin n;
    RealOutput i(unit = "A") = p.i;
  equation
    shaftline_icon("electrical.CurrentSensor");
    n.v = p.v;
    n.i = -p.i;
  end CurrentSensor;
end Sensors;
