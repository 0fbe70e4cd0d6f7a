within Modelica.Blocks;
package Interfaces "Signal connectors, and the partial blocks that others extend"
  import Modelica.Units.SI;

  connector RealInput = input Real;
  connector RealOutput = output Real;
  connector RealVectorInput = input Real;
  connector IntegerInput = input Integer;
  connector IntegerOutput = output Integer;
  connector IntegerVectorInput = input Integer;
  connector BooleanInput = input Boolean;
  connector BooleanOutput = output Boolean;
  connector BooleanVectorInput = input Boolean;
  connector RealVectorOutput = output Real;

  // Icons, where version 3.2 has them
  partial block BlockIcon end BlockIcon;
  partial block BooleanBlockIcon end BooleanBlockIcon;
  partial block DiscreteBlockIcon end DiscreteBlockIcon;
  partial block IntegerBlockIcon end IntegerBlockIcon;
  partial block partialBooleanBlockIcon end partialBooleanBlockIcon;

  partial block SO
    RealOutput y;
  end SO;

  partial block MO
    parameter Integer nout(min = 1) = 1;
    RealOutput y[nout];
  end MO;

  partial block SISO
    RealInput u;
    RealOutput y;
  end SISO;

  partial block SI2SO
    RealInput u1;
    RealInput u2;
    RealOutput y;
  end SI2SO;

  partial block SIMO
    parameter Integer nout = 1;
    RealInput u;
    RealOutput y[nout];
  end SIMO;

  partial block MISO
    parameter Integer nin = 1;
    RealInput u[nin];
    RealOutput y;
  end MISO;

  partial block MIMO
    parameter Integer nin = 1;
    parameter Integer nout = 1;
    RealInput u[nin];
    RealOutput y[nout];
  end MIMO;

  partial block MIMOs
    parameter Integer n = 1;
    RealInput u[n];
    RealOutput y[n];
  end MIMOs;

  partial block MI2MO
    parameter Integer n = 1;
    RealInput u1[n];
    RealInput u2[n];
    RealOutput y[n];
  end MI2MO;

  partial block PartialRealMISO
    parameter Integer significantDigits(min = 1) = 3 "For drawings only";
    parameter Integer nu(min = 0) = 0;
    RealVectorInput u[nu];
    RealOutput y;
  end PartialRealMISO;

  partial block PartialConversionBlock
    extends SISO;
  end PartialConversionBlock;

  partial block SignalSource
    extends SO;
    parameter Real offset = 0 "Added to the output";
    parameter SI.Time startTime = 0 "Time before which the output is the offset";
  end SignalSource;

  partial block SVcontrol
    RealInput u_s "Set point";
    RealInput u_m "Measurement";
    RealOutput y;
  end SVcontrol;

  partial block MVcontrol
    parameter Integer nu_s = 1;
    parameter Integer nu_m = 1;
    parameter Integer ny = 1;
    RealInput u_s[nu_s] "Set points";
    RealInput u_m[nu_m] "Measurements";
    RealOutput y[ny];
  end MVcontrol;

  partial block partialBooleanSI
    BooleanInput u;
  end partialBooleanSI;

  partial block partialBooleanSO
    BooleanOutput y;
  end partialBooleanSO;

  partial block partialBooleanSource
    BooleanOutput y;
  end partialBooleanSource;

  partial block BooleanSignalSource
    BooleanOutput y;
  end BooleanSignalSource;

  partial block BooleanSISO
    BooleanInput u;
    BooleanOutput y;
  end BooleanSISO;

  partial block partialBooleanSISO
    extends BooleanSISO;
  end partialBooleanSISO;

  partial block PartialBooleanSISO_small
    extends BooleanSISO;
  end PartialBooleanSISO_small;

  partial block SI2BooleanSO
    BooleanInput u1;
    BooleanInput u2;
    BooleanOutput y;
  end SI2BooleanSO;

  partial block partialBooleanSI2SO
    extends SI2BooleanSO;
  end partialBooleanSI2SO;

  partial block partialBooleanSI3SO
    BooleanInput u1;
    BooleanInput u2;
    BooleanInput u3;
    BooleanOutput y;
  end partialBooleanSI3SO;

  partial block BooleanMIMOs
    parameter Integer n = 1;
    BooleanInput u[n];
    BooleanOutput y[n];
  end BooleanMIMOs;

  partial block MI2BooleanMOs
    parameter Integer n = 1;
    RealInput u1[n];
    RealInput u2[n];
    BooleanOutput y[n];
  end MI2BooleanMOs;

  partial block PartialBooleanMISO
    parameter Integer nu(min = 0) = 0;
    BooleanVectorInput u[nu];
    BooleanOutput y;
  end PartialBooleanMISO;

  partial block partialBooleanComparison
    RealInput u1;
    RealInput u2;
    BooleanOutput y;
  end partialBooleanComparison;

  partial block partialBooleanThresholdComparison
    parameter Real threshold = 0;
    RealInput u;
    BooleanOutput y;
  end partialBooleanThresholdComparison;

  partial block IntegerSO
    IntegerOutput y;
  end IntegerSO;

  partial block IntegerMO
    parameter Integer nout(min = 1) = 1;
    IntegerOutput y[nout];
  end IntegerMO;

  partial block IntegerSignalSource
    extends IntegerSO;
    parameter Integer offset = 0 "Added to the output";
    parameter SI.Time startTime = 0 "Time before which the output is the offset";
  end IntegerSignalSource;

  partial block PartialIntegerSISO
    IntegerInput u;
    IntegerOutput y;
  end PartialIntegerSISO;

  partial block PartialIntegerMISO
    parameter Integer nu(min = 0) = 0;
    IntegerVectorInput u[nu];
    IntegerOutput y;
  end PartialIntegerMISO;

  partial block IntegerSIBooleanSO
    IntegerInput u;
    BooleanOutput y;
  end IntegerSIBooleanSO;

  partial block IntegerMIBooleanMOs
    parameter Integer n = 1;
    IntegerInput u[n];
    BooleanOutput y[n];
  end IntegerMIBooleanMOs;

  partial block DiscreteSISO
    extends DiscreteBlock;
    extends SISO;
  end DiscreteSISO;

  partial block DiscreteMIMO
    extends DiscreteBlock;
    extends MIMO;
  end DiscreteMIMO;

  partial block DiscreteMIMOs
    extends DiscreteBlock;
    extends MIMOs;
  end DiscreteMIMOs;

  partial block DiscreteBlock "A block that acts at evenly spaced instants"
    parameter SI.Time samplePeriod(min = 100*Modelica.Constants.eps, start = 0.1) "Time between the instants";
    parameter SI.Time startTime = 0 "The first instant";
  protected
    output Boolean sampleTrigger = sample(startTime, samplePeriod) "True at the instants";
    output Boolean firstTrigger(start = false, fixed = true) "True from the first instant to the second";
  equation
    when sampleTrigger then
      firstTrigger = time - startTime <= samplePeriod/2;
    end when;
  end DiscreteBlock;

  package Adaptors "Between a physical connector and signals. The class that extends one ties u and y to its connector"
    partial model Rates "Which derivatives are signals too"
      parameter Boolean use_pder = true "The potential's first";
      parameter Boolean use_pder2 = true "The potential's second";
      parameter Boolean use_fder = true "The flow's first";
      parameter Boolean use_fder2 = true "The flow's second";
    protected
      parameter String Name_p = "p";
      parameter String Name_pder = "der(p)";
      parameter String Name_pder2 = "der2(p)";
      parameter String Name_f = "f";
      parameter String Name_fder = "der(f)";
      parameter String Name_fder2 = "der2(f)";
      Real u "What the inputs set";
      Real y "What the outputs tell";
    end Rates;

    partial model FlowToPotentialAdaptor "Sets the flow, and tells the potential"
      extends Rates;
      RealInput f;
      RealInput fder if use_fder;
      RealInput fder2 if use_fder and use_fder2;
      RealOutput p = y;
      RealOutput pder = der(p) if use_pder;
      RealOutput pder2 = der(pder) if use_pder and use_pder2;
    equation
      if not use_fder then
        u = f;
      elseif use_fder2 then
        u = shaftline_with_rates(f, fder, fder2);
      else
        u = shaftline_with_rates(f, fder);
      end if;
    end FlowToPotentialAdaptor;

    partial model PotentialToFlowAdaptor "Sets the potential, and tells the flow out of the connector"
      extends Rates;
      RealInput p;
      RealInput pder if use_pder;
      RealInput pder2 if use_pder and use_pder2;
      RealOutput f = -y;
      RealOutput fder = der(f) if use_fder;
      RealOutput fder2 = der(fder) if use_fder and use_fder2;
    equation
      if not use_pder then
        u = p;
      elseif use_pder2 then
        u = shaftline_with_rates(p, pder, pder2);
      else
        u = shaftline_with_rates(p, pder);
      end if;
    end PotentialToFlowAdaptor;
  end Adaptors;
end Interfaces;
