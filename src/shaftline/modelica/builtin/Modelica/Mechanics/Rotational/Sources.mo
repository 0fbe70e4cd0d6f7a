within Modelica.Mechanics.Rotational;
package Sources "Torques and prescribed motions"
  import Modelica.Blocks.Interfaces.RealInput;
  import Modelica.Blocks.Types.Regularization;
  import Modelica.Constants.eps;
  import Modelica.Constants.pi;
  import Modelica.Units.SI;

  model Torque "A torque that follows a signal"
    extends Mapped.Source;
    RealInput tau(unit = "N.m") "Torque that turns the flange forward";
  equation
    shaftline_part("rotational.Torque");
  end Torque;

  model Torque2 "A torque between two flanges that follows a signal"
    extends Interfaces.PartialTwoFlanges;
    RealInput tau(unit = "N.m") "Torque that turns b forward and a backward";
  equation
    shaftline_part("rotational.Torque2");
  end Torque2;

  model ConstantTorque "A constant torque"
    extends Mapped.Source;
    parameter SI.Torque tau_constant "Torque; positive turns forward";
    SI.Angle phi "Angle relative to the housing";
    SI.AngularVelocity w "Speed relative to the housing";
    SI.Torque tau "Torque that turns the flange forward";
  equation
    shaftline_part("rotational.ConstantTorque");
  end ConstantTorque;

  model TorqueStep "A torque that steps"
    extends Mapped.Source;
    parameter SI.Torque stepTorque(start = 1) "Size of the step";
    parameter SI.Torque offsetTorque(start = 0) "Torque before the step";
    parameter SI.Time startTime = 0 "Time of the step";
    SI.Angle phi "Angle relative to the housing";
    SI.Torque tau "Torque that turns the flange forward";
  equation
    shaftline_part("rotational.TorqueStep", height = stepTorque, offset = offsetTorque, start_time = startTime);
  end TorqueStep;

  partial model PartialLoad "A torque that depends on the speed"
    extends Interfaces.PartialTorque;
    parameter SI.Torque tau_nominal "Torque at the nominal speed; negative for a load";
    SI.AngularVelocity w = der(phi) "Speed relative to the housing";
    SI.Torque tau "Torque that turns the flange forward";
  equation
    flange.tau = -tau;
  end PartialLoad;

  partial model PartialRatedLoad
    extends PartialLoad;
    parameter Boolean TorqueDirection = true "Whether the torque keeps its direction when the motion reverses";
    parameter SI.AngularVelocity w_nominal(min = eps) "Nominal speed";
  end PartialRatedLoad;

  model LinearSpeedDependentTorque "A torque in proportion to the speed"
    extends PartialRatedLoad;
  equation
    shaftline_icon("rotational.LinearSpeedDependentTorque");
    tau = tau_nominal/w_nominal*(if TorqueDirection then abs(w) else w);
  end LinearSpeedDependentTorque;

  model QuadraticSpeedDependentTorque "A torque in proportion to the square of the speed"
    extends PartialRatedLoad;
  equation
    shaftline_icon("rotational.QuadraticSpeedDependentTorque");
    tau = tau_nominal/w_nominal^2*w*(if TorqueDirection then w else abs(w));
  end QuadraticSpeedDependentTorque;

  model InverseSpeedDependentTorque "A torque of constant power"
    extends PartialRatedLoad;
    parameter SI.AngularVelocity w0(min = eps, start = 0.1) "Speed below which the power is no longer constant";
  equation
    shaftline_icon("rotational.InverseSpeedDependentTorque");
    if TorqueDirection then
      tau = tau_nominal*w_nominal/max(abs(w), w0);
    else
      tau = tau_nominal*(if w > -w0 and w < w0 then w/w0 else w_nominal/w);
    end if;
  end InverseSpeedDependentTorque;

  model SignTorque "A constant torque that reverses smoothly with the motion"
    extends PartialLoad;
    parameter Regularization reg = Regularization.Exp "Shape of the reversal";
    parameter SI.AngularVelocity w0(min = eps, start = 0.1) "Speed below which it reverses";
  equation
    shaftline_icon("rotational.ConstantTorque");
    tau = tau_nominal*Modelica.Blocks.Types.softSign(w/w0, reg);
  end SignTorque;

  model EddyCurrentTorque "An eddy-current brake"
    extends Interfaces.PartialTorque;
    extends Modelica.Thermal.HeatTransfer.Interfaces.PartialEddyCurrents;
    parameter SI.Torque tau_nominal "Peak torque at the nominal flux";
    parameter SI.AngularVelocity w_nominal(min = eps) "Speed of the peak torque at TRef";
    SI.AngularVelocity w = der(phi) "Speed relative to the housing";
    Real w_normalized = w/(w_nominal*relativeResistance) "Speed over that of the peak torque";
    SI.Torque tau "Torque that holds the flange back";
  equation
    shaftline_icon("brakes.EddyCurrentBrake");
    tau = tau_nominal*relativeFlux^2*2*w_normalized/(1 + w_normalized^2);
    flange.tau = tau;
    lossPower = w*tau;
  end EddyCurrentTorque;

  model ConstantSpeed "A constant speed"
    extends Mapped.Source;
    parameter SI.AngularVelocity w_fixed "Speed";
    SI.Angle phi "Angle relative to the housing";
    SI.AngularVelocity w "Speed relative to the housing";
  equation
    shaftline_part("rotational.ConstantSpeed");
  end ConstantSpeed;

  model Position "An angle that follows a signal"
    extends Interfaces.PartialTorque;
    parameter Boolean exact = false "Whether it follows exactly, and not through a Bessel filter of second order";
    parameter SI.Frequency f_crit = 50 "Corner frequency of the filter";
    RealInput phi_ref(unit = "rad") "Angle to follow";
    SI.AngularVelocity w(start = 0) "Speed of the filter, or 0 without one";
    SI.AngularAcceleration a(start = 0) "Acceleration of the filter, or 0 without one";
  protected
    parameter SI.AngularFrequency w_crit = 2*pi*f_crit;
  initial equation
    if not exact then
      phi = phi_ref;
    end if;
  equation
    shaftline_icon("rotational.Position");
    if exact then
      {phi, w, a} = {phi_ref, 0, 0};
    else
      der(phi) = w;
      der(w) = a;
      0.618*a/w_crit^2 + 1.3617*w/w_crit + phi = phi_ref;
    end if;
  end Position;

  model Speed "A speed that follows a signal"
    extends Interfaces.PartialTorque(phi(start = 0, fixed = true));
    parameter Boolean exact = false "Whether it follows exactly, and not through a filter of first order";
    parameter SI.Frequency f_crit = 50 "Corner frequency of the filter";
    RealInput w_ref(unit = "rad/s") "Speed to follow";
    SI.AngularVelocity w "Speed relative to the housing";
    SI.AngularAcceleration a "Acceleration of the filter, or 0 without one";
  protected
    parameter SI.AngularFrequency w_crit = 2*pi*f_crit;
  initial equation
    if not exact then
      w = w_ref;
    end if;
  equation
    shaftline_icon("rotational.Speed");
    der(phi) = w;
    if exact then
      {w, a} = {w_ref, 0};
    else
      der(w) = a;
      a = w_crit*(w_ref - w);
    end if;
  end Speed;

  model Accelerate "An acceleration that follows a signal"
    extends Mapped.Source;
    RealInput a_ref(unit = "rad/s2") "Acceleration to follow";
    SI.Angle phi(start = 0, fixed = true) "Angle relative to the housing";
    SI.AngularVelocity w(start = 0, fixed = true) "Speed relative to the housing";
    SI.AngularAcceleration a = a_ref "Acceleration relative to the housing";
  equation
    shaftline_part("rotational.Accelerate");
  end Accelerate;

  model Move "A motion that follows three signals"
    extends Interfaces.PartialTorque;
    RealInput u[3] "Angle, speed and acceleration";
  equation
    shaftline_icon("rotational.Position");
    phi = shaftline_with_rates(u[1], u[2], u[3]);
  end Move;
end Sources;
