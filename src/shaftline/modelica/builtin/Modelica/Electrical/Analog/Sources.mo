within Modelica.Electrical.Analog;
package Sources "Ideal sources"
  import Modelica.Units.SI;

  model SignalVoltage "A voltage that follows a signal"
    Interfaces.PositivePin p;
    Interfaces.NegativePin n;
    Modelica.Blocks.Interfaces.RealInput v(unit = "V");
    SI.Current i;
  equation
    shaftline_icon("electrical.SignalVoltage");
    p.v - n.v = v;
    p.i = i;
    n.i = -i;
  end SignalVoltage;

  model ConstantVoltage "A constant voltage"
    extends Interfaces.OnePort;
    parameter SI.Voltage V(start = 1);
  equation
    shaftline_icon("electrical.ConstantVoltage");
    v = V;
  end ConstantVoltage;

  model StepVoltage "A voltage that steps"
    extends Interfaces.VoltageSource(
      redeclare Modelica.Blocks.Sources.Step signalSource(final height = V));
    parameter SI.Voltage V(start = 1);
  end StepVoltage;

  model RampVoltage "A voltage that rises along a straight line"
    extends Interfaces.VoltageSource(
      redeclare Modelica.Blocks.Sources.Ramp signalSource(final height = V, final duration = duration));
    parameter SI.Voltage V(start = 1);
    parameter SI.Time duration(min = Modelica.Constants.small, start = 2);
  end RampVoltage;

  model SineVoltage "A voltage that is a sine wave"
    extends Interfaces.VoltageSource(
      redeclare Modelica.Blocks.Sources.Sine signalSource(final amplitude = V, final f = f, final phase = phase));
    parameter SI.Voltage V(start = 1);
    parameter SI.Frequency f(start = 1);
    parameter SI.Angle phase = 0;
  end SineVoltage;

  model SignalCurrent "A current that follows a signal"
    Interfaces.PositivePin p;
    Interfaces.NegativePin n;
    Modelica.Blocks.Interfaces.RealInput i(unit = "A");
    SI.Voltage v;
  equation
    shaftline_icon("electrical.SignalCurrent");
    p.v - n.v = v;
    p.i = i;
    n.i = -i;
  end SignalCurrent;

  model ConstantCurrent "A constant current"
    extends Interfaces.OnePort;
    parameter SI.Current I(start = 1);
  equation
    shaftline_icon("electrical.ConstantCurrent");
    i = I;
  end ConstantCurrent;

  model StepCurrent "A current that steps"
    extends Interfaces.CurrentSource(
      redeclare Modelica.Blocks.Sources.Step signalSource(final height = I));
    parameter SI.Current I(start = 1);
  end StepCurrent;

  model RampCurrent "A current that rises along a straight line"
    extends Interfaces.CurrentSource(
      redeclare Modelica.Blocks.Sources.Ramp signalSource(final height = I, final duration = duration));
    parameter SI.Current I(start = 1);
    parameter SI.Time duration(min = Modelica.Constants.small, start = 2);
  end RampCurrent;

  model SineCurrent "A current that is a sine wave"
    extends Interfaces.CurrentSource(
      redeclare Modelica.Blocks.Sources.Sine signalSource(final amplitude = I, final f = f, final phase = phase));
    parameter SI.Current I(start = 1);
    parameter SI.Frequency f(start = 1);
    parameter SI.Angle phase = 0;
  end SineCurrent;
end Sources;
