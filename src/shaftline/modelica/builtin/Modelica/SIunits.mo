within Modelica;
package SIunits "The units under their names of version 3.2"
  extends Modelica.Units.SI;

  type Temp_K = Modelica.Units.SI.Temperature;
  type Temp_C = Modelica.Units.NonSI.Temperature_degC;

  package Conversions
    extends Modelica.Units.Conversions;

    package NonSIunits
      extends Modelica.Units.NonSI;
    end NonSIunits;
  end Conversions;
end SIunits;
