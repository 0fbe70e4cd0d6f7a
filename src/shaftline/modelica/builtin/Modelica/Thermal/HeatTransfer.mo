within Modelica.Thermal;
package HeatTransfer "Lumped heat capacities and the paths between them"
  package Interfaces
    import Modelica.Units.SI;

    partial connector HeatPort
      SI.Temperature T "Temperature";
      flow SI.HeatFlowRate Q_flow "Heat flow into the part";
    end HeatPort;

    connector HeatPort_a
      extends HeatPort;
    end HeatPort_a;

    connector HeatPort_b
      extends HeatPort;
    end HeatPort_b;

    partial model Element1D "A path that stores no heat"
      HeatPort_a port_a;
      HeatPort_b port_b;
      SI.TemperatureDifference dT = port_a.T - port_b.T "Temperature of a minus b";
      SI.HeatFlowRate Q_flow "Heat flow from a to b";
    equation
      Q_flow = port_a.Q_flow;
      Q_flow = -port_b.Q_flow;
    end Element1D;

    partial model PartialElementaryConditionalHeatPortWithoutT "For equations that set lossPower"
      parameter Boolean useHeatPort = false "Whether the losses leave through a port";
      SI.Power lossPower "Power that becomes heat";
      HeatPort_a heatPort(final Q_flow = -lossPower) if useHeatPort;
    end PartialElementaryConditionalHeatPortWithoutT;

    partial model PartialElementaryConditionalHeatPort "For equations that set lossPower and read TheatPort"
      extends PartialElementaryConditionalHeatPortWithoutT(heatPort(final T = TheatPort));
      parameter SI.Temperature T = 293.15 "Temperature if there is no port";
      SI.Temperature TheatPort "Temperature";
    equation
      if not useHeatPort then
        T = TheatPort;
      end if;
    end PartialElementaryConditionalHeatPort;

    partial model PartialConditionalHeatPort "For a part of parts, which connect to internalHeatPort"
      parameter Boolean useHeatPort = false "Whether the losses leave through a port";
      parameter SI.Temperature T = 293.15 "Temperature if there is no port";
      HeatPort_a heatPort if useHeatPort;
      Sources.FixedTemperature fixedTemperature(final T = T) if not useHeatPort;
    protected
      HeatPort_a internalHeatPort;
    equation
      connect(internalHeatPort, heatPort);
      connect(internalHeatPort, fixedTemperature.port);
    end PartialConditionalHeatPort;

    partial model PartialEddyCurrents "What the rotational and the translational eddy-current brake share"
      extends PartialElementaryConditionalHeatPort;
      parameter SI.Temperature TRef(start = 293.15) "Temperature at which the nominal speed holds";
      parameter SI.LinearTemperatureCoefficient alpha20(start = 0) "Of the conductor's resistance, at 20 degC";
      parameter Boolean useExcitationInput = false "Whether the flux follows a signal";
      parameter Real constantExcitation = 1 "Flux over its nominal value, if it does not";
      Modelica.Blocks.Interfaces.RealInput excitation if useExcitationInput;
    protected
      Real relativeResistance = (1 + alpha20*(TheatPort - 293.15))/(1 + alpha20*(TRef - 293.15));
      Real relativeFlux;
    equation
      if useExcitationInput then
        relativeFlux = excitation;
      else
        relativeFlux = constantExcitation;
      end if;
    end PartialEddyCurrents;
  end Interfaces;

  package Components
    import Modelica.Blocks.Interfaces.RealInput;
    import Modelica.Units.SI;

    model HeatCapacitor "A body of one temperature"
      parameter SI.HeatCapacity C "Mass times specific heat";
      Interfaces.HeatPort_a port;
      SI.Temperature T(start = 293.15) "Temperature";
      SI.TemperatureSlope der_T(start = 0) = der(T) "Its rate";
    equation
      shaftline_part("thermal.HeatCapacitor");
    end HeatCapacitor;

    model ThermalConductor "A path of constant conductance"
      extends Interfaces.Element1D;
      parameter SI.ThermalConductance G "Conductance";
    equation
      shaftline_icon("thermal.ThermalConductor");
      Q_flow = dT*G;
    end ThermalConductor;

    model ThermalResistor "A path of constant resistance"
      extends Interfaces.Element1D;
      parameter SI.ThermalResistance R "Resistance";
    equation
      shaftline_icon("thermal.ThermalConductor");
      Q_flow*R = dT;
    end ThermalResistor;

    model BodyRadiation "Radiation between two surfaces"
      extends Interfaces.Element1D;
      parameter Real Gr(unit = "m2") "Effective area";
    equation
      Q_flow = Modelica.Constants.sigma*Gr*(port_a.T^4 - port_b.T^4);
    end BodyRadiation;

    partial model PartialConvection
      Interfaces.HeatPort_a solid;
      Interfaces.HeatPort_b fluid;
      SI.TemperatureDifference dT = solid.T - fluid.T "Temperature of the solid minus the fluid";
      SI.HeatFlowRate Q_flow "Heat flow from the solid to the fluid";
    equation
      shaftline_icon("thermal.Convection");
      Q_flow = solid.Q_flow;
      Q_flow = -fluid.Q_flow;
    end PartialConvection;

    model Convection "A path whose conductance follows a signal"
      extends PartialConvection;
      RealInput Gc(unit = "W/K");
    equation
      Q_flow = dT*Gc;
    end Convection;

    model ConvectiveResistor "A path whose resistance follows a signal"
      extends PartialConvection;
      RealInput Rc(unit = "K/W");
    equation
      Q_flow*Rc = dT;
    end ConvectiveResistor;

    model ThermalCollector "Joins m ports to one"
      parameter Integer m(min = 1) = 3;
      Interfaces.HeatPort_a port_a[m];
      Interfaces.HeatPort_b port_b;
    equation
      for i in 1:m loop
        port_a[i].T = port_b.T;
      end for;
      port_b.Q_flow = -sum(port_a.Q_flow);
    end ThermalCollector;
  end Components;

  package Sources
    import Modelica.Blocks.Interfaces.RealInput;
    import Modelica.Units.SI;

    model FixedTemperature "A constant temperature"
      parameter SI.Temperature T;
      Interfaces.HeatPort_b port;
    equation
      shaftline_icon("thermal.FixedTemperature");
      T = port.T;
    end FixedTemperature;

    model PrescribedTemperature "A temperature that follows a signal"
      RealInput T(unit = "K");
      Interfaces.HeatPort_b port;
    equation
      shaftline_icon("thermal.PrescribedTemperature");
      T = port.T;
    end PrescribedTemperature;

    partial model PartialHeatFlow
      parameter SI.Temperature T_ref = 293.15 "Temperature at which the heat flow is Q_flow";
      parameter SI.LinearTemperatureCoefficient alpha = 0 "Its relative rise with temperature";
      Interfaces.HeatPort_b port;
    end PartialHeatFlow;

    model FixedHeatFlow "A set heat flow out of the port"
      extends PartialHeatFlow;
      parameter SI.HeatFlowRate Q_flow;
    equation
      shaftline_icon("thermal.FixedHeatFlow");
      -port.Q_flow = Q_flow + Q_flow*alpha*(port.T - T_ref);
    end FixedHeatFlow;

    model PrescribedHeatFlow "A heat flow out of the port that follows a signal"
      extends PartialHeatFlow;
      RealInput Q_flow(unit = "W");
    equation
      shaftline_icon("thermal.PrescribedHeatFlow");
      -port.Q_flow = Q_flow + Q_flow*alpha*(port.T - T_ref);
    end PrescribedHeatFlow;
  end Sources;

  package Sensors
    import Modelica.Blocks.Interfaces.RealOutput;

    model TemperatureSensor "Measures the temperature"
      Interfaces.HeatPort_a port;
      RealOutput T(unit = "K");
    equation
      shaftline_part("thermal.TemperatureSensor");
    end TemperatureSensor;

    model RelTemperatureSensor "Measures the temperature of a minus b"
      Interfaces.HeatPort_a port_a;
      Interfaces.HeatPort_b port_b;
      RealOutput T_rel(unit = "K") = port_a.T - port_b.T;
    equation
      port_a.Q_flow = 0;
      port_b.Q_flow = 0;
    end RelTemperatureSensor;

    model HeatFlowSensor "Measures the heat flow from a to b"
      Interfaces.HeatPort_a port_a;
      Interfaces.HeatPort_b port_b;
      RealOutput Q_flow(unit = "W") = port_a.Q_flow;
    equation
      port_b.T = port_a.T;
      port_b.Q_flow = -port_a.Q_flow;
    end HeatFlowSensor;
  end Sensors;

  package Celsius "Sources and sensors in degrees Celsius"
    import Modelica.Blocks.Interfaces.RealInput;
    import Modelica.Blocks.Interfaces.RealOutput;
    import Modelica.Constants.T_zero;

    model FixedTemperature "A constant temperature"
      parameter Modelica.Units.NonSI.Temperature_degC T;
      Interfaces.HeatPort_b port;
    equation
      shaftline_icon("thermal.FixedTemperature");
      port.T = T - T_zero;
    end FixedTemperature;

    model PrescribedTemperature "A temperature that follows a signal"
      RealInput T(unit = "degC");
      Interfaces.HeatPort_b port;
    equation
      shaftline_icon("thermal.PrescribedTemperature");
      port.T = T - T_zero;
    end PrescribedTemperature;

    model TemperatureSensor "Measures the temperature"
      Interfaces.HeatPort_a port;
      RealOutput T(unit = "degC") = port.T + T_zero;
    equation
      shaftline_icon("thermal.TemperatureSensor");
      port.Q_flow = 0;
    end TemperatureSensor;

    model ToKelvin
      RealInput Celsius(unit = "degC");
      RealOutput Kelvin(unit = "K") = Celsius - T_zero;
    end ToKelvin;

    model FromKelvin
      RealInput Kelvin(unit = "K");
      RealOutput Celsius(unit = "degC") = Kelvin + T_zero;
    end FromKelvin;
  end Celsius;
end HeatTransfer;
