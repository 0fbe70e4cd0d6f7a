within Modelica.Mechanics.Translational;
package Sources "Forces and prescribed motions"
  import Modelica.Blocks.Interfaces.RealInput;
  import Modelica.Blocks.Types.Regularization;
  import Modelica.Constants.eps;
  import Modelica.Constants.pi;
  import Modelica.Units.SI;

  model Force "A force that follows a signal"
    extends Mapped.Source;
    RealInput f(unit = "N") "Force that pushes the flange forward";
  equation
    shaftline_part("translational.Force");
  end Force;

  model Force2 "A force between two flanges that follows a signal"
    extends Interfaces.PartialTwoFlanges;
    RealInput f(unit = "N") "Force that pushes b forward and a backward";
  equation
    shaftline_part("translational.Force2");
  end Force2;

  model ConstantForce "A constant force"
    extends Interfaces.PartialForce;
    parameter SI.Force f_constant "Force; positive pushes forward";
  equation
    shaftline_icon("translational.ConstantForce");
    -f = f_constant;
  end ConstantForce;

  model ForceStep "A force that steps"
    extends Interfaces.PartialForce;
    parameter SI.Force stepForce(start = 1) "Size of the step; positive pushes forward";
    parameter SI.Force offsetForce(start = 0) "Force before the step";
    parameter SI.Time startTime = 0 "Time of the step";
  equation
    shaftline_icon("translational.ForceStep");
    -f = offsetForce + (if time >= startTime then stepForce else 0);
  end ForceStep;

  partial model PartialLoad "A force that depends on the speed"
    extends Interfaces.PartialForce;
    parameter SI.Force f_nominal "Force at the nominal speed; negative for a load";
    SI.Velocity v = der(s) "Speed relative to the housing";
  end PartialLoad;

  partial model PartialRatedLoad
    extends PartialLoad;
    parameter Boolean ForceDirection = true "Whether the force keeps its direction when the motion reverses";
    parameter SI.Velocity v_nominal(min = eps) "Nominal speed";
  end PartialRatedLoad;

  model LinearSpeedDependentForce "A force in proportion to the speed"
    extends PartialRatedLoad;
  equation
    shaftline_icon("translational.LinearSpeedDependentForce");
    -f = f_nominal/v_nominal*(if ForceDirection then abs(v) else v);
  end LinearSpeedDependentForce;

  model QuadraticSpeedDependentForce "A force in proportion to the square of the speed"
    extends PartialRatedLoad;
  equation
    shaftline_icon("translational.QuadraticSpeedDependentForce");
    -f = f_nominal/v_nominal^2*v*(if ForceDirection then v else abs(v));
  end QuadraticSpeedDependentForce;

  model InverseSpeedDependentForce "A force of constant power"
    extends PartialRatedLoad;
    parameter SI.Velocity v0(min = eps, start = 0.1) "Speed below which the power is no longer constant";
  equation
    shaftline_icon("translational.InverseSpeedDependentForce");
    if ForceDirection then
      -f = f_nominal*v_nominal/max(abs(v), v0);
    else
      -f = f_nominal*(if v > -v0 and v < v0 then v/v0 else v_nominal/v);
    end if;
  end InverseSpeedDependentForce;

  model SignForce "A constant force that reverses smoothly with the motion"
    extends PartialLoad;
    parameter Regularization reg = Regularization.Exp "Shape of the reversal";
    parameter SI.Velocity v0(min = eps, start = 0.1) "Speed below which it reverses";
  equation
    shaftline_icon("translational.ConstantForce");
    -f = f_nominal*Modelica.Blocks.Types.softSign(v/v0, reg);
  end SignForce;

  model EddyCurrentForce "An eddy-current brake"
    extends Interfaces.PartialForce;
    extends Modelica.Thermal.HeatTransfer.Interfaces.PartialEddyCurrents;
    parameter SI.Force f_nominal "Peak force at the nominal flux";
    parameter SI.Velocity v_nominal(min = eps) "Speed of the peak force at TRef";
    SI.Velocity v = der(s) "Speed relative to the housing";
    Real v_normalized = v/(v_nominal*relativeResistance) "Speed over that of the peak force";
  equation
    shaftline_icon("translational.EddyCurrentForce");
    f = f_nominal*relativeFlux^2*2*v_normalized/(1 + v_normalized^2);
    lossPower = v*f;
  end EddyCurrentForce;

  model ConstantSpeed "A constant speed"
    extends Interfaces.PartialForce;
    parameter SI.Velocity v_fixed "Speed";
    SI.Velocity v = v_fixed "Speed relative to the housing";
  equation
    shaftline_icon("translational.ConstantSpeed");
    der(s) = v;
  end ConstantSpeed;

  model Position "A position that follows a signal"
    extends Interfaces.PartialElementaryOneFlangeAndSupport2;
    parameter Boolean exact = false "Whether it follows exactly, and not through a Bessel filter of second order";
    parameter SI.Frequency f_crit = 50 "Corner frequency of the filter";
    RealInput s_ref(unit = "m") "Position to follow";
    SI.Velocity v(start = 0) "Speed of the filter, or 0 without one";
    SI.Acceleration a(start = 0) "Acceleration of the filter, or 0 without one";
  protected
    parameter SI.AngularFrequency w_crit = 2*pi*f_crit;
  initial equation
    if not exact then
      s = s_ref;
    end if;
  equation
    shaftline_icon("translational.Position");
    if exact then
      {s, v, a} = {s_ref, 0, 0};
    else
      der(s) = v;
      der(v) = a;
      0.618*a/w_crit^2 + 1.3617*v/w_crit + s = s_ref;
    end if;
  end Position;

  model Speed "A speed that follows a signal"
    extends Interfaces.PartialElementaryOneFlangeAndSupport2(s(start = 0, fixed = true));
    parameter Boolean exact = false "Whether it follows exactly, and not through a filter of first order";
    parameter SI.Frequency f_crit = 50 "Corner frequency of the filter";
    RealInput v_ref(unit = "m/s") "Speed to follow";
    SI.Velocity v "Speed relative to the housing";
    SI.Acceleration a "Acceleration of the filter, or 0 without one";
  protected
    parameter SI.AngularFrequency w_crit = 2*pi*f_crit;
  initial equation
    if not exact then
      v = v_ref;
    end if;
  equation
    shaftline_icon("translational.Speed");
    der(s) = v;
    if exact then
      {v, a} = {v_ref, 0};
    else
      der(v) = a;
      a = w_crit*(v_ref - v);
    end if;
  end Speed;

  model Accelerate "An acceleration that follows a signal"
    extends Interfaces.PartialElementaryOneFlangeAndSupport2(s(start = 0, fixed = true));
    RealInput a_ref(unit = "m/s2") "Acceleration to follow";
    SI.Velocity v(start = 0, fixed = true) "Speed relative to the housing";
    SI.Acceleration a = a_ref "Acceleration relative to the housing";
  equation
    shaftline_icon("translational.Accelerate");
    der(s) = v;
    der(v) = a;
  end Accelerate;

  model Move "A motion that follows three signals"
    extends Interfaces.PartialElementaryOneFlangeAndSupport2;
    RealInput u[3] "Position, speed and acceleration";
  equation
    shaftline_icon("translational.Position");
    s = shaftline_with_rates(u[1], u[2], u[3]);
  end Move;
end Sources;
