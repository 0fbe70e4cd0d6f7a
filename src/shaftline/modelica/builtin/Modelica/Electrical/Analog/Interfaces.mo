within Modelica.Electrical.Analog;
package Interfaces "Pins, and the partial models that parts extend"
  import Modelica.Units.SI;

  connector Pin
    SI.ElectricPotential v "Potential";
    flow SI.Current i "Current into the part";
  end Pin;

  connector PositivePin
    extends Pin;
  end PositivePin;

  connector NegativePin
    extends Pin;
  end NegativePin;

  partial model TwoPin
    PositivePin p;
    NegativePin n;
    SI.Voltage v "Potential of p minus n";
  equation
    p.v - n.v = v;
  end TwoPin;

  partial model OnePort "Two pins with the same current through both"
    extends TwoPin;
    SI.Current i "Current from p to n";
  equation
    p.i = i;
    n.i = -i;
  end OnePort;

  partial model ConditionalHeatPort "For equations that set LossPower and read T_heatPort"
    parameter Boolean useHeatPort = false "Whether the losses leave through a port";
    parameter SI.Temperature T = 293.15 "Temperature if there is no port";
    SI.Power LossPower "Power that becomes heat";
    SI.Temperature T_heatPort "Temperature";
    Modelica.Thermal.HeatTransfer.Interfaces.HeatPort_a heatPort(final T = T_heatPort, final Q_flow = -LossPower)
      if useHeatPort;
  equation
    if not useHeatPort then
      T = T_heatPort;
    end if;
  end ConditionalHeatPort;

  partial model PartialBlockSource "A source that follows a block"
    extends OnePort;
    parameter Real offset = 0 "Added to the signal";
    parameter SI.Time startTime = 0 "Time before which the signal is the offset";
    replaceable Modelica.Blocks.Interfaces.SignalSource signalSource(final offset = offset,
      final startTime = startTime);
  end PartialBlockSource;

  partial model VoltageSource
    extends PartialBlockSource(offset(unit = "V"));
  equation
    shaftline_icon("electrical.SignalVoltage");
    signalSource.y = v;
  end VoltageSource;

  partial model CurrentSource
    extends PartialBlockSource(offset(unit = "A"));
  equation
    shaftline_icon("electrical.SignalCurrent");
    signalSource.y = i;
  end CurrentSource;
end Interfaces;
