within Modelica.Blocks;
package Nonlinear "Limits, dead zones and dead times"
  import Modelica.Blocks.Types.Init;
  import Modelica.Constants.small;
  import Modelica.Units.SI;

  block Limiter "Keeps a signal between two limits"
    extends Interfaces.SISO;
    parameter Real uMax(start = 1) "Upper limit";
    parameter Real uMin = -uMax "Lower limit";
    parameter Boolean strict = false "A hint for solvers";
    parameter Types.LimiterHomotopy homotopyType = Types.LimiterHomotopy.Linear "A hint for solvers";
    parameter Boolean limitsAtInit = true "Of version 3.2, where it has no effect";
  equation
    shaftline_part("blocks.Limiter", u_max = uMax, u_min = uMin);
  end Limiter;

  block VariableLimiter "Keeps a signal between two others"
    extends Interfaces.SISO;
    parameter Boolean strict = false "A hint for solvers";
    parameter Types.VariableLimiterHomotopy homotopyType = Types.VariableLimiterHomotopy.Linear "A hint for solvers";
    parameter Real ySimplified = 0 "A hint for solvers";
    parameter Boolean limitsAtInit = true "Of version 3.2, where it has no effect";
    Interfaces.RealInput limit1 "Upper limit";
    Interfaces.RealInput limit2 "Lower limit";
  equation
    shaftline_part("blocks.VariableLimiter");
  end VariableLimiter;

  block SlewRateLimiter "Follows a signal at a limited rate"
    extends Interfaces.SISO;
    parameter Real Rising(min = small) = 1 "Greatest rate of rise";
    parameter Real Falling(max = -small) = -Rising "Greatest rate of fall";
    parameter SI.Time Td(min = small) = 0.001 "Time constant while no limit acts";
    parameter Init initType = Init.SteadyState "How it starts";
    parameter Real y_start = 0 "Output at the start";
    parameter Boolean strict = false "A hint for solvers";
  initial equation
    if initType <> Init.NoInit then
      y = if initType == Init.SteadyState then u else y_start;
    end if;
  equation
    shaftline_part("builtin.SlewRateLimiter");
  end SlewRateLimiter;

  block DeadZone "Gives how far a signal is outside a band"
    extends Interfaces.SISO;
    parameter Real uMax(start = 1) "Upper end of the band";
    parameter Real uMin = -uMax "Lower end of the band";
    parameter Boolean deadZoneAtInit = true "Of version 3.2, where it has no effect";
  equation
    shaftline_part("blocks.DeadZone", u_max = uMax, u_min = uMin);
  end DeadZone;

  block FixedDelay "A dead time"
    extends Interfaces.SISO;
    parameter SI.Time delayTime(start = 1) "Dead time";
  equation
    shaftline_part("blocks.FixedDelay", delay_time = delayTime);
  end FixedDelay;
end Nonlinear;
