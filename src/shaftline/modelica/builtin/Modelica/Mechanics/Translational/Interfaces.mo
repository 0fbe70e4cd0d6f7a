within Modelica.Mechanics.Translational;
package Interfaces "Flanges, and the partial models that parts extend"
  import Modelica.Units.SI;

  connector Flange "A cut through a rod"
    SI.Position s "Position";
    flow SI.Force f "Force into the part";
  end Flange;

  connector Flange_a
    extends Flange;
  end Flange_a;

  connector Flange_b
    extends Flange;
  end Flange_b;

  connector Support "The housing of a part"
    extends Flange;
  end Support;

  model InternalSupport "Lets equations use a support that may be switched off"
    input SI.Force f "Force into the flange";
    SI.Position s = flange.s "Position";
    Flange_a flange;
  equation
    f = flange.f;
  end InternalSupport;

  partial model PartialTwoFlanges
    Flange_a flange_a;
    Flange_b flange_b;
  end PartialTwoFlanges;

  partial model PartialRigid "Two flanges at a fixed distance"
    extends PartialTwoFlanges;
    parameter SI.Length L(start = 0) "Length from a to b";
    SI.Position s "Position of the centre";
  equation
    s = flange_a.s + L/2;
    s = flange_b.s - L/2;
  end PartialRigid;

  partial model PartialCompliant "A massless link that stretches"
    extends PartialTwoFlanges;
    SI.Position s_rel(start = 0) "Position of b minus a";
    SI.Force f "Force that pulls a forward and holds b back";
  equation
    flange_a.s + s_rel = flange_b.s;
    f = flange_b.f;
    f = -flange_a.f;
  end PartialCompliant;

  partial model PartialCompliantWithRelativeStates "A massless link that stretches, with its relative speed"
    extends PartialCompliant(s_rel(stateSelect = stateSelect));
    parameter SI.Distance s_nominal = 1e-4 "A hint for solvers";
    parameter StateSelect stateSelect = StateSelect.prefer "A hint for solvers";
    SI.Velocity v_rel(start = 0, stateSelect = stateSelect) "Speed of b minus a";
  equation
    der(s_rel) = v_rel;
  end PartialCompliantWithRelativeStates;

  partial model PartialOneFlangeAndSupport "For a part of parts, which connect to internalSupport"
    extends Mapped.InnerHousing;
    Flange_b flange;
  end PartialOneFlangeAndSupport;

  partial model PartialTwoFlangesAndSupport "For a part of parts, which connect to internalSupport"
    extends Mapped.InnerHousing;
    extends PartialTwoFlanges;
  end PartialTwoFlangesAndSupport;

  partial model PartialElementaryOneFlangeAndSupport2 "For equations, which read s"
    extends Mapped.Housing(support(f = -flange.f));
    Flange_b flange;
    SI.Length s "Position relative to the housing";
  equation
    s_support + s = flange.s;
  end PartialElementaryOneFlangeAndSupport2;

  partial model PartialElementaryTwoFlangesAndSupport2 "For equations, which read s_a and s_b"
    extends Mapped.Housing(support(f = -(flange_a.f + flange_b.f)));
    extends PartialTwoFlanges;
    SI.Length s_a "Position of a relative to the housing";
    SI.Length s_b "Position of b relative to the housing";
  equation
    s_support + s_a = flange_a.s;
    s_support + s_b = flange_b.s;
  end PartialElementaryTwoFlangesAndSupport2;

  partial model PartialElementaryOneFlangeAndSupport "Of version 3.2: for equations, which read s"
    extends Mapped.FormerHousing(reaction = -flange.f);
    Flange_b flange;
    SI.Length s "Position relative to the housing";
  equation
    internalSupport.s + s = flange.s;
  end PartialElementaryOneFlangeAndSupport;

  partial model PartialElementaryTwoFlangesAndSupport "Of version 3.2: for equations, which read s_a and s_b"
    extends Mapped.FormerHousing(reaction = -(flange_a.f + flange_b.f));
    extends PartialTwoFlanges;
    SI.Length s_a "Position of a relative to the housing";
    SI.Length s_b "Position of b relative to the housing";
  equation
    internalSupport.s + s_a = flange_a.s;
    internalSupport.s + s_b = flange_b.s;
  end PartialElementaryTwoFlangesAndSupport;

  partial model PartialElementaryRotationalToTranslational "For equations that turn rotation into travel"
    extends Modelica.Mechanics.Rotational.Interfaces.PartialElementaryRotationalToTranslational;
  end PartialElementaryRotationalToTranslational;

  partial model PartialForce "A source that acts between its housing and its flange"
    extends PartialElementaryOneFlangeAndSupport2;
    SI.Force f "Force that holds the flange back";
  equation
    flange.f = f;
  end PartialForce;

  partial model PartialAbsoluteSensor "A sensor on one rod, which it does not load"
    Flange_a flange;
  equation
    flange.f = 0;
  end PartialAbsoluteSensor;

  partial model PartialRelativeSensor "A sensor between two rods"
    extends PartialTwoFlanges;
  equation
    flange_b.f = -flange_a.f;
  end PartialRelativeSensor;
end Interfaces;
