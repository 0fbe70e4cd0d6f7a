within Modelica.Blocks;
package Continuous "Blocks with states"
  import Modelica.Blocks.Types.Init;
  import Modelica.Blocks.Types.SimpleController;
  import Modelica.Constants.eps;
  import Modelica.Constants.small;
  import Modelica.Units.SI;

  partial block PartialOutputState "A block whose output is a state"
    extends Interfaces.SISO(y(start = y_start));
    parameter Real k = 1 "Gain";
    parameter Init initType = Init.NoInit "How it starts";
    parameter Real y_start = 0 "Output at the start, or a guess of it";
  initial equation
    if initType == Init.SteadyState then
      der(y) = 0;
    elseif initType <> Init.NoInit then
      y = y_start;
    end if;
  end PartialOutputState;

  partial block PartialIntegrator
    extends PartialOutputState(initType = Init.InitialState);
    parameter Boolean use_reset = false "Whether a signal can reset it";
    parameter Boolean use_set = false "Whether a signal gives the new value, which is otherwise y_start";
    Interfaces.BooleanInput reset if use_reset;
    Interfaces.RealInput set if use_reset and use_set;
  equation
    shaftline_icon("blocks.Integrator");
  end PartialIntegrator;

  block Integrator "Integrates its input"
    extends PartialIntegrator;
  equation
    der(y) = k*u;
    if use_reset then
      when reset then
        reinit(y, if use_set then set else y_start);
      end when;
    end if;
  end Integrator;

  block LimIntegrator "Integrates its input, and stops at its limits"
    extends PartialIntegrator;
    parameter Real outMax(start = 1) "Upper limit";
    parameter Real outMin = -outMax "Lower limit";
    parameter Boolean limitsAtInit = true "Whether the limits count in finding the start";
    parameter Boolean strict = false "A hint for solvers";
  protected
    Boolean isHeld = y > outMax and k*u > 0 or y < outMin and k*u < 0;
  equation
    der(y) = shaftline_limited(if isHeld and (limitsAtInit or not initial()) then 0 else k*u, k*u);
    if use_reset then
      when reset then
        reinit(y, min(max(if use_set then set else y_start, outMin), outMax));
      end when;
    end if;
  end LimIntegrator;

  block FirstOrder "A lag of first order"
    extends PartialOutputState;
    parameter SI.Time T(start = 1) "Time constant";
  equation
    shaftline_icon("blocks.FirstOrder");
    T*der(y) + y = k*u;
  end FirstOrder;

  block SecondOrder "A lag of second order"
    extends PartialOutputState;
    parameter Real w(start = 1) "Natural frequency, in rad/s";
    parameter Real D(start = 1) "Damping ratio";
    parameter Real yd_start = 0 "Rate of the output at the start, or a guess of it";
    output Real yd(start = yd_start) "Rate of the output";
  initial equation
    if initType == Init.SteadyState then
      der(yd) = 0;
    elseif initType <> Init.NoInit then
      yd = yd_start;
    end if;
  equation
    shaftline_icon("blocks.SecondOrder");
    yd = der(y);
    der(yd) + 2*D*w*yd + w^2*y = w^2*k*u;
  end SecondOrder;

  partial block PartialInnerState "A block with one state beside its output"
    extends Interfaces.SISO;
    parameter Real k = 1 "Gain";
    parameter Init initType = Init.NoInit "How it starts";
    parameter Real x_start = 0 "State at the start, or a guess of it";
    parameter Real y_start = 0 "Output at the start";
    output Real x(start = x_start) "State";
  initial equation
    if initType == Init.SteadyState then
      der(x) = 0;
    elseif initType == Init.InitialState then
      x = x_start;
    end if;
  end PartialInnerState;

  block Derivative "The rate of its input, through a lag"
    extends PartialInnerState;
    parameter SI.Time T(min = small) = 0.01 "Time constant of the lag";
  initial equation
    if initType == Init.InitialOutput then
      x = if abs(k) < eps then u else u - y_start*T/k;
    end if;
  equation
    shaftline_icon("blocks.Derivative");
    der(x) = (if abs(k) < eps then 0 else 1/T)*(u - x);
    y = k*der(x);
  end Derivative;

  block Der "The exact rate of its input"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Derivative");
    y = der(u);
  end Der;

  block PI "A proportional and integral controller"
    extends PartialInnerState;
    parameter SI.Time T(start = 1, min = small) "Integral time";
  initial equation
    if initType == Init.InitialOutput then
      y = y_start;
    end if;
  equation
    shaftline_icon("controllers.PI");
    T*der(x) = u;
    y = k*u + k*x;
  end PI;

  partial block PartialPID
    parameter Real k = 1 "Gain";
    parameter Real Nd(min = small) = 10 "Td over the time constant of the derivative's lag";
    parameter Init initType = Init.InitialState "How it starts";
    parameter Real xi_start = 0 "State of the integrator at the start, or a guess of it";
    parameter Real xd_start = 0 "State of the derivative at the start, or a guess of it";
    parameter Real y_start = 0 "Output at the start";
    constant SI.Time unitTime = 1;
    Math.Gain P(k = 1);
  protected
    parameter Init integralInit = if initType == Init.InitialOutput then Init.NoInit else initType;
    parameter Init derivativeInit = if initType == Init.InitialOutput then Init.SteadyState else initType;
  end PartialPID;

  block PID "A proportional, integral and derivative controller"
    extends Interfaces.SISO;
    extends PartialPID;
    parameter SI.Time Ti(min = small, start = 0.5) "Integral time";
    parameter SI.Time Td(min = 0, start = 0.1) "Derivative time";
    Integrator I(k = 1/Ti, initType = integralInit, y_start = xi_start);
    Derivative D(k = Td, T = max(Td/Nd, 100*eps), initType = derivativeInit, x_start = xd_start);
    Math.Add3 Add;
    Math.Gain Gain(k = k);
  initial equation
    if initType == Init.InitialOutput then
      y = y_start;
    end if;
  equation
    shaftline_icon("controllers.PID");
    connect(P.u, u);
    connect(Add.u1, P.y);
    connect(I.u, u);
    connect(Add.u2, I.y);
    connect(D.u, u);
    connect(Add.u3, D.y);
    connect(Gain.u, Add.y);
    connect(y, Gain.y);
  end PID;

  block LimPID "A PID controller with a limited output, anti-windup and weights on the set point"
    extends Interfaces.SVcontrol;
    extends PartialPID;
    parameter SimpleController controllerType = SimpleController.PID "The terms that it has";
    parameter SI.Time Ti(min = small) = 0.5 "Integral time";
    parameter SI.Time Td(min = 0) = 0.1 "Derivative time";
    parameter Real yMax(start = 1) "Upper limit";
    parameter Real yMin = -yMax "Lower limit";
    parameter Real wp(min = 0) = 1 "Weight of the set point in the proportional term";
    parameter Real wd(min = 0) = 0 "Weight of the set point in the derivative term";
    parameter Real Ni(min = 100*eps) = 0.9 "Time constant of the anti-windup over Ti";
    parameter Boolean withFeedForward = false "Whether a signal is added before the limiter";
    parameter Real kFF = 1 "Gain on that signal";
    parameter Types.LimiterHomotopy homotopyType = Types.LimiterHomotopy.Linear "A hint for solvers";
    parameter Boolean strict = false "A hint for solvers";
    parameter Boolean limitsAtInit = true "Of version 3.2, where it has no effect";
    Interfaces.RealInput u_ff if withFeedForward;
    output Real controlError = u_s - u_m "Set point minus measurement";

    Math.Add addP(k1 = wp, k2 = -1);
    Math.Add3 addI(k2 = -1) if with_I;
    Integrator I(k = 1/Ti, initType = integralInit, y_start = xi_start) if with_I;
    Sources.Constant Izero(k = 0) if not with_I;
    Math.Add addD(k1 = wd, k2 = -1) if with_D;
    Derivative D(k = Td, T = max(Td/Nd, 1e-14), initType = derivativeInit, x_start = xd_start) if with_D;
    Sources.Constant Dzero(k = 0) if not with_D;
    Math.Add3 addPID;
    Math.Gain gainPID(k = k);
    Sources.Constant FFzero(k = 0) if not withFeedForward;
    Math.Add addFF(k2 = kFF);
    Nonlinear.Limiter limiter(uMax = yMax, uMin = yMin);
    Math.Add addSat(k2 = -1) if with_I;
    Math.Gain gainTrack(k = 1/(Ni*k)) if with_I;
  protected
    parameter Boolean with_I = controllerType == SimpleController.PI or controllerType == SimpleController.PID;
    parameter Boolean with_D = controllerType == SimpleController.PD or controllerType == SimpleController.PID;
  initial equation
    if initType == Init.InitialOutput then
      gainPID.y = y_start;
    end if;
  equation
    shaftline_icon("controllers.PID");
    if initType == Init.InitialOutput then
      assert(yMin <= y_start and y_start <= yMax, "y_start must lie between yMin and yMax");
    end if;
    // The proportional term
    connect(addP.u1, u_s);
    connect(addP.u2, u_m);
    connect(P.u, addP.y);
    connect(addPID.u1, P.y);
    // The derivative term
    connect(addD.u1, u_s);
    connect(addD.u2, u_m);
    connect(D.u, addD.y);
    connect(addPID.u2, D.y);
    connect(addPID.u2, Dzero.y);
    // The integral term
    connect(addI.u1, u_s);
    connect(addI.u2, u_m);
    connect(I.u, addI.y);
    connect(addPID.u3, I.y);
    connect(addPID.u3, Izero.y);
    // The output
    connect(gainPID.u, addPID.y);
    connect(addFF.u1, gainPID.y);
    connect(addFF.u2, u_ff);
    connect(addFF.u2, FFzero.y);
    connect(limiter.u, addFF.y);
    connect(y, limiter.y);
    // The anti-windup
    connect(addSat.u1, limiter.y);
    connect(addSat.u2, addFF.y);
    connect(gainTrack.u, addSat.y);
    connect(addI.u3, gainTrack.y);
  end LimPID;

  block TransferFunction "The ratio of two polynomials in s"
    extends Interfaces.SISO;
    parameter Real b[:] = {1} "Numerator, highest power first";
    parameter Real a[:] = {1} "Denominator, highest power first";
    parameter Init initType = Init.NoInit "How it starts";
    parameter Real x_start[size(a, 1) - 1] = zeros(nx) "States at the start, or a guess of them";
    parameter Real y_start = 0 "Output at the start";
    output Real x[size(a, 1) - 1](start = x_start) "States: u/a(s) last, and its derivatives before it";
  protected
    parameter Integer nx = size(a, 1) - 1;
    parameter Real a_end = if a[end] > 100*eps*sqrt(a*a) then a[end] else 1 "Makes the states about as large as u";
    Real x_scaled[nx](start = a_end*x_start);
    Real highest "The derivative that follows the states";
  initial equation
    if initType == Init.SteadyState then
      der(x_scaled) = zeros(nx);
    elseif initType == Init.InitialState then
      x_scaled = a_end*x_start;
    elseif initType == Init.InitialOutput then
      y = y_start;
      x_scaled[1:nx - 1] = zeros(nx - 1);
    end if;
  equation
    shaftline_icon("blocks.TransferFunction");
    assert(size(b, 1) <= size(a, 1), "the numerator b has a higher degree than the denominator a");
    a*cat(1, {highest}, x_scaled) = a_end*u;
    for i in 1:nx loop
      der(x_scaled[i]) = if i == 1 then highest else x_scaled[i - 1];
    end for;
    x = x_scaled/a_end;
    y = cat(1, zeros(max(nx + 1 - size(b, 1), 0)), b)*cat(1, {highest}, x_scaled)/a_end;
  end TransferFunction;

  block StateSpace "A linear system"
    extends Interfaces.MIMO(final nin = size(B, 2), final nout = size(C, 1));
    parameter Real A[:, size(A, 1)] = [1, 0; 0, 1];
    parameter Real B[size(A, 1), :] = [1; 1];
    parameter Real C[:, size(A, 1)] = [1, 1];
    parameter Real D[size(C, 1), size(B, 2)] = zeros(size(C, 1), size(B, 2));
    parameter Init initType = Init.NoInit "How it starts";
    parameter Real x_start[size(A, 1)] = zeros(size(A, 1)) "States at the start, or a guess of them";
    parameter Real y_start[size(C, 1)] = zeros(size(C, 1)) "Outputs at the start";
    output Real x[size(A, 1)](start = x_start) "States";
  protected
    parameter Real multipliers[if initType == Init.InitialOutput then nout else 0](each fixed = false);
  initial equation
    if initType == Init.SteadyState then
      der(x) = zeros(size(A, 1));
    elseif initType == Init.InitialState then
      x = x_start;
    elseif initType == Init.InitialOutput then
      // Of the states that give y_start, those that move least
      y = y_start;
      transpose(A)*der(x) = transpose(C)*multipliers;
    end if;
  equation
    shaftline_icon("blocks.StateSpace");
    der(x) = A*x + B*u;
    y = C*x + D*u;
  end StateSpace;

  block CriticalDamping "Equal lags of first order in series"
    extends Interfaces.SISO;
    parameter Integer n = 2 "Number of lags";
    parameter SI.Frequency f(start = 1) "Corner frequency";
    parameter Boolean normalized = true "Whether that is the corner of the whole filter, and not of each lag";
    parameter Init initType = Init.NoInit "How it starts";
    parameter Real x_start[n] = zeros(n) "States at the start, or a guess of them";
    parameter Real y_start = 0 "Output at the start";
    output Real x[n](start = x_start) "Output of each lag";
  protected
    parameter Real w = 2*Modelica.Constants.pi*f/(if normalized then sqrt(2^(1/n) - 1) else 1);
  initial equation
    if initType == Init.SteadyState then
      x = fill(u, n);
    elseif initType == Init.InitialState then
      x = x_start;
    elseif initType == Init.InitialOutput then
      x = cat(1, fill(u, n - 1), {y_start});
    end if;
  equation
    shaftline_icon("blocks.CriticalDamping");
    der(x) = w*(cat(1, {u}, x[1:n - 1]) - x);
    y = x[n];
  end CriticalDamping;
end Continuous;
