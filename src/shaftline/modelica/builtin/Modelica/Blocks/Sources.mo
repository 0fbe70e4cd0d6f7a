within Modelica.Blocks;
package Sources "Signals that follow time"
  import Modelica.Blocks.Types.Extrapolation;
  import Modelica.Blocks.Types.Smoothness;
  import Modelica.Constants.pi;
  import Modelica.Constants.small;
  import Modelica.Units.SI;

  block RealExpression "Gives any expression as a signal"
    Interfaces.RealOutput y = 0;
  equation
    shaftline_icon("blocks.RealExpression");
  end RealExpression;

  block IntegerExpression "Gives any expression as a signal"
    Interfaces.IntegerOutput y = 0;
  equation
    shaftline_icon("blocks.RealExpression");
  end IntegerExpression;

  block BooleanExpression "Gives any expression as a signal"
    Interfaces.BooleanOutput y = false;
  equation
    shaftline_icon("blocks.RealExpression");
  end BooleanExpression;

  block Constant "A constant"
    extends Interfaces.SO;
    parameter Real k(start = 1) "Value";
  equation
    shaftline_icon("blocks.Constant");
    y = k;
  end Constant;

  block ContinuousClock "The time since the start"
    extends Interfaces.SignalSource;
  equation
    shaftline_icon("blocks.Clock");
    y = if time >= startTime then offset + time - startTime else offset;
  end ContinuousClock;

  block Clock "Its name in version 3.2"
    extends ContinuousClock;
  end Clock;

  block Step "A step"
    extends Interfaces.SignalSource;
    parameter Real height = 1 "Size of the step";
  equation
    shaftline_icon("blocks.Step");
    y = if time >= startTime then offset + height else offset;
  end Step;

  block Ramp "A rise along a straight line"
    extends Interfaces.SignalSource;
    parameter Real height = 1 "Size of the rise";
    parameter SI.Time duration(min = 0, start = 2) "Duration of the rise";
  equation
    shaftline_icon("blocks.Ramp");
    y = offset + height*(if time >= startTime + duration
      then 1 elseif time >= startTime then (time - startTime)/duration else 0);
  end Ramp;

  partial block PartialWave
    extends Interfaces.SignalSource;
    parameter Real amplitude = 1 "Amplitude";
    parameter SI.Frequency f(start = 1) "Frequency";
    parameter SI.Angle phase = 0 "Phase at the start";
  equation
    shaftline_icon("blocks.Sine");
  end PartialWave;

  block Sine "A sine wave"
    extends PartialWave;
    parameter Boolean continuous = false "Whether it has its first value before the start too";
  equation
    y = offset + amplitude*(if time >= startTime
      then sin(phase + 2*pi*f*(time - startTime)) elseif continuous then sin(phase) else 0);
  end Sine;

  block Cosine "A cosine wave"
    extends PartialWave;
    parameter Boolean continuous = false "Whether it has its first value before the start too";
  equation
    y = offset + amplitude*(if time >= startTime
      then cos(phase + 2*pi*f*(time - startTime)) elseif continuous then cos(phase) else 0);
  end Cosine;

  block ExpSine "A sine wave that dies away"
    extends PartialWave(f(start = 2));
    parameter SI.Damping damping(start = 1) "Rate of decay";
  equation
    y = offset + amplitude*(if time >= startTime
      then sin(phase + 2*pi*f*(time - startTime))*exp(damping*(startTime - time)) else 0);
  end ExpSine;

  block Exponentials "An exponential rise, and then an exponential fall"
    extends Interfaces.SignalSource;
    parameter Real outMax = 1 "Height that the rise tends to";
    parameter SI.Time riseTime(min = 0, start = 0.5) "Duration of the rise";
    parameter SI.Time riseTimeConst(min = small) = 0.1 "Time constant of the rise";
    parameter SI.Time fallTimeConst(min = small) = riseTimeConst "Time constant of the fall";
  protected
    SI.Time fallen = if time >= startTime + riseTime then time - startTime - riseTime else 0;
    SI.Time risen = if time >= startTime then time - startTime - fallen else 0;
  equation
    y = offset + outMax*(1 - exp(-risen/riseTimeConst))*exp(-fallen/fallTimeConst);
  end Exponentials;

  partial block PartialPeriodic
    extends Interfaces.SignalSource;
    parameter Real amplitude = 1 "Amplitude";
    parameter SI.Time period(min = small, start = 1) "Period";
    parameter Integer nperiod = -1 "Number of periods; below zero, there is no end";
  end PartialPeriodic;

  block Pulse "Rectangular pulses"
    extends PartialPeriodic;
    parameter Real width(min = small, max = 100) = 50 "Share of a period for which it is on, in per cent";
  equation
    shaftline_part("builtin.Pulse", start_time = startTime, duty = width/100);
  end Pulse;

  block SawTooth "A rise along a straight line, again and again"
    extends PartialPeriodic;
  equation
    shaftline_part("builtin.SawTooth", start_time = startTime);
  end SawTooth;

  block Trapezoid "Pulses with sloping flanks"
    extends PartialPeriodic;
    parameter SI.Time rising(min = 0) = 0 "Duration of the rise";
    parameter SI.Time width(min = 0) = 0.5 "Duration of the top";
    parameter SI.Time falling(min = 0) = 0 "Duration of the fall";
  equation
    shaftline_part("builtin.Trapezoid", start_time = startTime);
  end Trapezoid;

  block TimeTable "Straight lines through points in time, which go on beyond the last"
    extends Interfaces.SignalSource;
    parameter Real table[:, 2] = fill(0.0, 0, 2) "Rows of time and value";
    parameter SI.Time timeScale(min = Modelica.Constants.eps) = 1 "Unit of the first column";
    parameter SI.Time shiftTime = startTime "Added to the table's times";
  equation
    shaftline_icon("blocks.TimeTable");
    assert(size(table, 1) > 0, "the table has no rows");
    if size(table, 1) > 0 then
      y = offset + (if time >= startTime
        then shaftline_lookup([timeScale*table[:, 1], table[:, 2]], time - shiftTime, true) else 0);
    else
      y = offset;
    end if;
  end TimeTable;

  block CombiTimeTable "Several signals from a table over time, which may be in a file"
    extends Interfaces.MO(final nout = max(size(columns, 1), size(offset, 1)));
    extends Tables.Interpolation.PartialColumns;
    parameter SI.Time timeScale(min = Modelica.Constants.eps) = 1 "Unit of the first column";
    parameter Real offset[:] = {0} "Added to the outputs";
    parameter SI.Time startTime = 0 "Time before which the outputs are the offsets";
    parameter SI.Time shiftTime = startTime "Added to the table's times";
    parameter Types.TimeEvents timeEvents = Types.TimeEvents.Always "A hint for solvers";
    final parameter Real t_minScaled = data[1, 1];
    final parameter Real t_maxScaled = data[end, 1];
    final parameter SI.Time t_min = timeScale*t_minScaled;
    final parameter SI.Time t_max = timeScale*t_maxScaled;
  protected
    parameter SI.Time lastTime = shiftTime + t_max + 1e-12*(t_max - t_min)
      "Just after the last row, where a run may end";
  equation
    shaftline_icon("blocks.TimeTable");
    for i in 1:nout loop
      y[i] = offset[if size(offset, 1) == 1 then 1 else i] + (if time >= startTime
        then Tables.Interpolation.curve(timeScale*data[:, 1], data[:, columns[i]], time - shiftTime, smoothness,
          extrapolation)
        else 0);
    end for;
    if extrapolation == Extrapolation.NoExtrapolation then
      assert(time < startTime or time >= shiftTime + t_min and time <= lastTime,
        "the time is outside the table, and extrapolation is NoExtrapolation");
    elseif verboseExtrapolation and extrapolation <> Extrapolation.Periodic then
      assert(time >= shiftTime + t_min and time <= lastTime, "the time is outside the table", AssertionLevel.warning);
    end if;
  end CombiTimeTable;

  block BooleanConstant "A constant"
    extends Interfaces.partialBooleanSource;
    parameter Boolean k = true "Value";
  equation
    shaftline_icon("blocks.Constant");
    y = k;
  end BooleanConstant;

  block BooleanStep "Changes its value once"
    extends Interfaces.partialBooleanSource;
    parameter SI.Time startTime = 0 "Time of the change";
    parameter Boolean startValue = false "Value before it";
  equation
    shaftline_icon("blocks.Step");
    y = if time < startTime then startValue else not startValue;
  end BooleanStep;

  block BooleanPulse "True for the first part of each period"
    extends Interfaces.partialBooleanSource;
    parameter Real width(min = small, max = 100) = 50 "Share of a period for which it is true, in per cent";
    parameter SI.Time period(min = small, start = 1) "Period";
    parameter SI.Time startTime = 0 "Beginning of the first period";
  equation
    shaftline_icon("blocks.Pulse");
    y = time >= startTime and time < startTime + period*(floor((time - startTime)/period) + width/100);
  end BooleanPulse;

  block SampleTrigger "True at evenly spaced instants"
    extends Interfaces.partialBooleanSource;
    parameter SI.Time period(min = small, start = 0.01) "Time between the instants";
    parameter SI.Time startTime = 0 "The first instant";
  equation
    shaftline_icon("blocks.Pulse");
    y = sample(startTime, period);
  end SampleTrigger;

  partial block PartialSteps
    parameter Extrapolation extrapolation = Extrapolation.HoldLastPoint "What happens beyond the table";
    parameter SI.Time startTime = -Modelica.Constants.inf "Time before which the output is zero or false";
    parameter SI.Time shiftTime = 0 "Added to the table's times";
    CombiTimeTable combiTimeTable(final smoothness = Smoothness.ConstantSegments, final columns = {2},
      final extrapolation = extrapolation, final startTime = startTime, final shiftTime = shiftTime);
  equation
    shaftline_icon("blocks.TimeTable");
    assert(extrapolation <> Extrapolation.LastTwoPoints, "extrapolation cannot be LastTwoPoints for a table of steps");
  end PartialSteps;

  block BooleanTable "Changes its value at each of some times"
    extends Interfaces.partialBooleanSO;
    extends PartialSteps(combiTimeTable(final table = [
      if size(table, 1) > 0 then cat(1, {table[1]}, table) else {0},
      {mod(i + (if startValue then 1 else 0), 2) for i in 0:size(table, 1)}]));
    parameter SI.Time table[:] = {0, 1} "The times";
    parameter Boolean startValue = false "Value before the first";
    Math.RealToBoolean realToBoolean(u = combiTimeTable.y[1]);
  equation
    y = realToBoolean.y;
  end BooleanTable;

  block IntegerConstant "A constant"
    extends Interfaces.IntegerSO;
    parameter Integer k(start = 1) "Value";
  equation
    shaftline_icon("blocks.Constant");
    y = k;
  end IntegerConstant;

  block IntegerStep "A step"
    extends Interfaces.IntegerSignalSource;
    parameter Integer height = 1 "Size of the step";
  equation
    shaftline_icon("blocks.Step");
    y = if time >= startTime then offset + height else offset;
  end IntegerStep;

  block IntegerTable "Whole numbers, each of which holds from its time on"
    extends Interfaces.IntegerSO;
    extends PartialSteps(combiTimeTable(final table = table));
    parameter Real table[:, 2] = fill(0, 0, 2) "Rows of time and value";
    Math.RealToInteger realToInteger(u = combiTimeTable.y[1]);
  equation
    y = realToInteger.y;
    for row in 1:size(table, 1) loop
      assert(table[row, 2] <= floor(table[row, 2]), "the values of the table must be whole numbers");
    end for;
  end IntegerTable;
end Sources;
