within Modelica.Mechanics.Translational;
package Mapped "What the built-in parts share. A variable without an equation is one of the library part's"
  import Modelica.Units.SI;

  partial model Housing "A support that is fixed unless it is switched on"
    parameter Boolean useSupport = false "Whether the housing has a flange";
    Interfaces.Support support(s = s_support) if useSupport;
  protected
    SI.Position s_support "Position of the housing";
  equation
    if not useSupport then
      s_support = 0;
    end if;
  end Housing;

  partial model InnerHousing "Such a support as a connector for inner parts"
    parameter Boolean useSupport = false "Whether the housing has a flange";
    Interfaces.Support support if useSupport;
  protected
    Interfaces.Support internalSupport;
    Components.Fixed fixed if not useSupport;
  equation
    connect(internalSupport, support);
    connect(fixed.flange, internalSupport);
  end InnerHousing;

  partial model FormerHousing "Such a support as an inner part"
    parameter Boolean useSupport = false "Whether the housing has a flange";
    Interfaces.Support support if useSupport;
  protected
    SI.Force reaction "Force into the support";
    Interfaces.InternalSupport internalSupport(f = reaction);
    Components.Fixed fixed if not useSupport;
  equation
    connect(support, internalSupport.flange);
    connect(fixed.flange, internalSupport.flange);
  end FormerHousing;

  partial model Compliant
    extends Interfaces.PartialTwoFlanges;
    extends Modelica.Mechanics.Rotational.Mapped.Losses;
    parameter SI.Distance s_nominal = 1e-4 "A hint for solvers";
    parameter StateSelect stateSelect = StateSelect.prefer "A hint for solvers";
    SI.Position s_rel(start = 0, stateSelect = stateSelect) "Position of b minus a";
    SI.Velocity v_rel(start = 0, stateSelect = stateSelect) "Speed of b minus a";
    SI.Force f "Force that pulls a forward and holds b back";
  end Compliant;

  partial model Friction
    extends Interfaces.PartialTwoFlanges;
    extends Modelica.Mechanics.Rotational.Mapped.Losses;
    extends Modelica.Mechanics.Rotational.Mapped.Modes;
    parameter SI.Velocity v_small = 1e-3 "A hint for solvers";
    SI.Position s "Position";
    SI.Velocity v "Speed";
    SI.Acceleration a "Acceleration";
    SI.Force f "Force that holds it back";
    SI.Velocity v_relfric = v "Slip";
    SI.Acceleration a_relfric = a "Rate of the slip";
    SI.Force f0 "Sliding force at no slip";
    SI.Force f0_max "Greatest force while it sticks";
    Real sa = Modelica.Mechanics.Rotational.Mapped.curveParameter(mode, f, a, f0_max)
      "The force while it sticks, and otherwise the acceleration, offset by f0_max";
  equation
    lossPower = f*v;
  end Friction;

  partial model OnRod
    extends Friction(a = der(v), f0_max = peak*f0);
    extends Housing;
    extends Modelica.Mechanics.Rotational.Mapped.Tabulated;
    parameter Real peak(min = 1) = 1 "Break-away force over sliding force at rest";
    SI.Length s_a = s "Position of a relative to the housing";
    SI.Length s_b = s "Position of b relative to the housing";
  end OnRod;

  partial model Source "A source of the library, between its housing and its flange"
    extends Housing;
    Interfaces.Flange_b flange;
    SI.Length s "Position relative to the housing";
  end Source;
end Mapped;
