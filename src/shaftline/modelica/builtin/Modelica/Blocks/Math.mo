within Modelica.Blocks;
package Math "Arithmetic on signals"
  block Gain "Multiplies by a number"
    extends Interfaces.SISO;
    parameter Real k(start = 1) "Gain";
  equation
    shaftline_icon("blocks.Gain");
    y = k*u;
  end Gain;

  block MatrixGain "Multiplies by a matrix"
    extends Interfaces.MIMO(final nin = size(K, 2), final nout = size(K, 1));
    parameter Real K[:, :] = [1, 0; 0, 1];
  equation
    shaftline_icon("blocks.Gain");
    y = K*u;
  end MatrixGain;

  block Feedback "The difference of two signals"
    extends Interfaces.SI2SO;
  equation
    shaftline_icon("blocks.Feedback");
    y = u1 - u2;
  end Feedback;

  block Add "The weighted sum of two signals"
    extends Interfaces.SI2SO;
    parameter Real k1 = 1 "Gain of u1";
    parameter Real k2 = 1 "Gain of u2";
  equation
    shaftline_icon("blocks.Add");
    y = k1*u1 + k2*u2;
  end Add;

  block Add3 "The weighted sum of three signals"
    extends Interfaces.SI2SO;
    Interfaces.RealInput u3;
    parameter Real k1 = 1 "Gain of u1";
    parameter Real k2 = 1 "Gain of u2";
    parameter Real k3 = 1 "Gain of u3";
  equation
    shaftline_icon("blocks.Add");
    y = k1*u1 + k2*u2 + k3*u3;
  end Add3;

  block Sum "The weighted sum of a vector"
    extends Interfaces.MISO;
    parameter Real k[nin] = ones(nin) "Gains";
  equation
    shaftline_icon("blocks.Sum");
    y = sum(k.*u);
  end Sum;

  block MultiSum "The weighted sum of any number of signals"
    extends Interfaces.PartialRealMISO;
    parameter Real k[nu] = ones(nu) "Gains";
  equation
    shaftline_icon("blocks.Sum");
    y = sum(k.*u);
  end MultiSum;

  block Product "The product of two signals"
    extends Interfaces.SI2SO;
  equation
    shaftline_icon("blocks.Product");
    y = u1*u2;
  end Product;

  block MultiProduct "The product of any number of signals, or zero for none"
    extends Interfaces.PartialRealMISO;
  equation
    shaftline_icon("blocks.Product");
    y = if nu == 0 then 0 else product(u);
  end MultiProduct;

  block Division "The quotient of two signals"
    extends Interfaces.SI2SO;
  equation
    shaftline_icon("blocks.Division");
    y = u1/u2;
  end Division;

  block Max "The greater of two signals"
    extends Interfaces.SI2SO;
  equation
    shaftline_icon("blocks.Max");
    y = max(u1, u2);
  end Max;

  block Min "The lesser of two signals"
    extends Interfaces.SI2SO;
  equation
    shaftline_icon("blocks.Min");
    y = min(u1, u2);
  end Min;

  block MinMax "The least and the greatest of any number of signals"
    parameter Integer nu(min = 0) = 0;
    Interfaces.RealVectorInput u[nu];
    Interfaces.RealOutput yMin = min(u);
    Interfaces.RealOutput yMax = max(u);
  end MinMax;

  block Abs "The size of a signal"
    extends Interfaces.SISO;
    parameter Boolean generateEvent = false "Whether the solver stops at zero";
  equation
    shaftline_icon("blocks.Abs");
    y = if not generateEvent then abs(u) elseif u < 0 then -u else u;
  end Abs;

  block Sign "The sign of a signal"
    extends Interfaces.SISO;
    parameter Boolean generateEvent = false "Whether the solver stops at zero";
  equation
    shaftline_icon("blocks.Sign");
    y = if not generateEvent then sign(u) elseif u < 0 then -1 elseif u > 0 then 1 else 0;
  end Sign;

  block Sqrt "The square root"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Sqrt");
    y = sqrt(u);
  end Sqrt;

  block Exp "The exponential"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Exp");
    y = exp(u);
  end Exp;

  block Log10 "The logarithm to base 10"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Log10");
    y = log10(u);
  end Log10;

  block Sin "The sine"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Sin");
    y = sin(u);
  end Sin;

  block Cos "The cosine"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Cos");
    y = cos(u);
  end Cos;

  block Tan "The tangent"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Tan");
    y = tan(u);
  end Tan;

  block Asin "The inverse sine"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Asin");
    y = asin(u);
  end Asin;

  block Acos "The inverse cosine"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Acos");
    y = acos(u);
  end Acos;

  block Atan "The inverse tangent"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Atan");
    y = atan(u);
  end Atan;

  block Sinh "The hyperbolic sine"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Sinh");
    y = sinh(u);
  end Sinh;

  block Cosh "The hyperbolic cosine"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Cosh");
    y = cosh(u);
  end Cosh;

  block Tanh "The hyperbolic tangent"
    extends Interfaces.SISO;
  equation
    shaftline_icon("blocks.Tanh");
    y = tanh(u);
  end Tanh;

  block Atan2 "The angle of the point (u2, u1)"
    extends Interfaces.SI2SO;
  equation
    shaftline_icon("blocks.Atan2");
    y = atan2(u1, u2);
  end Atan2;

  block Log "The logarithm"
    extends Interfaces.SISO;
    parameter Real base = Modelica.Constants.e;
  equation
    shaftline_icon("blocks.Log");
    y = log(u)/log(base);
  end Log;

  block Power "A number to the power of a signal"
    extends Interfaces.SISO;
    parameter Real base = Modelica.Constants.e;
    parameter Boolean useExp = true "A hint for solvers";
  equation
    shaftline_icon("blocks.Power");
    y = base^u;
  end Power;

  block Exponentiation "A signal to the power of a number"
    extends Interfaces.SISO;
    parameter Real exponent = 2;
  equation
    shaftline_icon("blocks.Exponentiation");
    y = u^exponent;
  end Exponentiation;

  block WrapAngle "The same direction within one turn"
    extends Interfaces.SISO;
    parameter Boolean positiveRange = false "Whether the turn begins at 0, and not at -pi";
  equation
    y = Modelica.Math.wrapAngle(u, positiveRange);
  end WrapAngle;

  block RectangularToPolar "The length and angle of a vector"
    Interfaces.RealInput u_re;
    Interfaces.RealInput u_im;
    Interfaces.RealOutput y_abs = sqrt(u_re^2 + u_im^2);
    Interfaces.RealOutput y_arg(unit = "rad") = atan2(u_im, u_re);
  end RectangularToPolar;

  block PolarToRectangular "A vector from its length and angle"
    Interfaces.RealInput u_abs;
    Interfaces.RealInput u_arg(unit = "rad");
    Interfaces.RealOutput y_re = cos(u_arg)*u_abs;
    Interfaces.RealOutput y_im = sin(u_arg)*u_abs;
  end PolarToRectangular;

  block InverseBlockConstraints "Inverts the blocks between y2 and u2"
    Interfaces.RealInput u1;
    Interfaces.RealInput u2;
    Interfaces.RealOutput y1;
    Interfaces.RealOutput y2;
  equation
    u2 = u1;
    y2 = y1;
  end InverseBlockConstraints;

  block RealToInteger "The nearest whole number"
    extends Interfaces.IntegerSO;
    Interfaces.RealInput u;
  equation
    y = if u > 0 then integer(0.5 + u) else -integer(0.5 - u);
  end RealToInteger;

  block IntegerToReal "A whole number as a real one"
    extends Interfaces.SO;
    Interfaces.IntegerInput u;
  equation
    y = u;
  end IntegerToReal;

  block BooleanToReal "One of two numbers"
    extends Interfaces.partialBooleanSI;
    parameter Real realTrue = 1;
    parameter Real realFalse = 0;
    Interfaces.RealOutput y = if u then realTrue else realFalse;
  end BooleanToReal;

  block RealToBoolean "Whether a signal has reached a threshold"
    extends Interfaces.partialBooleanSO;
    Interfaces.RealInput u;
    parameter Real threshold = 0.5;
  equation
    y = u >= threshold;
  end RealToBoolean;

  block BooleanToInteger "One of two numbers"
    extends Interfaces.partialBooleanSI;
    parameter Integer integerTrue = 1;
    parameter Integer integerFalse = 0;
    Interfaces.IntegerOutput y = if u then integerTrue else integerFalse;
  end BooleanToInteger;

  block IntegerToBoolean "Whether a signal has reached a threshold"
    extends Interfaces.partialBooleanSO;
    Interfaces.IntegerInput u;
    parameter Integer threshold = 1;
  equation
    y = u >= threshold;
  end IntegerToBoolean;

  block Edge "True at the instant when its input becomes true"
    extends Interfaces.BooleanSISO;
  equation
    y = edge(u);
  end Edge;

  block BooleanChange "True at the instant when its input changes"
    extends Interfaces.BooleanSISO;
  equation
    y = change(u);
  end BooleanChange;

  block IntegerChange "True at the instant when its input changes"
    extends Interfaces.IntegerSIBooleanSO;
  equation
    y = change(u);
  end IntegerChange;

  block Mean "The mean over the last whole period"
    extends Interfaces.SISO;
    parameter Modelica.Units.SI.Frequency f(start = 50) "One over the period";
    parameter Real x0 = 0 "Integral at the start";
    parameter Real y0 = 0 "Output during the first period";
    parameter Boolean yGreaterOrEqualZero = false "Whether a negative mean counts as zero";
  protected
    parameter Real t0(fixed = false) "Time of the start";
    Real x(start = x0, fixed = true) "Integral over the present period";
    discrete Real y_last(start = y0, fixed = true);
  initial equation
    t0 = time;
  equation
    der(x) = u;
    y = y_last;
    when sample(t0 + 1/f, 1/f) then
      y_last = f*(if yGreaterOrEqualZero then max(pre(x), 0) else pre(x));
      reinit(x, 0);
    end when;
  end Mean;

  block RectifiedMean "The mean size over the last whole period"
    extends Interfaces.SISO;
    parameter Modelica.Units.SI.Frequency f(start = 50) "One over the period";
    parameter Real x0 = 0 "Integral at the start";
    parameter Real y0(min = 0) = 0 "Output during the first period";
    Abs abs1(u = u);
    Mean mean(final f = f, final x0 = x0, final y0 = y0, u = abs1.y);
  equation
    y = mean.y;
  end RectifiedMean;

  block RootMeanSquare "The root mean square over the last whole period"
    extends Interfaces.SISO;
    parameter Modelica.Units.SI.Frequency f(start = 50) "One over the period";
    parameter Real x0 = 0 "Integral at the start";
    parameter Real y0(min = 0) = 0 "Output during the first period";
    MultiProduct product(nu = 2, u = {u, u});
    Mean mean(final f = f, final x0 = x0, final y0 = y0^2, final yGreaterOrEqualZero = true, u = product.y);
    Sqrt sqrt1(u = mean.y);
  equation
    y = sqrt1.y;
  end RootMeanSquare;

  package UnitConversions "From SI units to other units, and back"
    block To_deg
      extends Interfaces.SISO(u(unit = "rad"), y(unit = "deg") = Modelica.Units.Conversions.to_deg(u));
    end To_deg;
    block From_deg
      extends Interfaces.SISO(u(unit = "deg"), y(unit = "rad") = Modelica.Units.Conversions.from_deg(u));
    end From_deg;
    block To_rpm
      extends Interfaces.SISO(u(unit = "rad/s"), y(unit = "rev/min") = Modelica.Units.Conversions.to_rpm(u));
    end To_rpm;
    block From_rpm
      extends Interfaces.SISO(u(unit = "rev/min"), y(unit = "rad/s") = Modelica.Units.Conversions.from_rpm(u));
    end From_rpm;
    block To_kmh
      extends Interfaces.SISO(u(unit = "m/s"), y(unit = "km/h") = Modelica.Units.Conversions.to_kmh(u));
    end To_kmh;
    block From_kmh
      extends Interfaces.SISO(u(unit = "km/h"), y(unit = "m/s") = Modelica.Units.Conversions.from_kmh(u));
    end From_kmh;
    block To_minute
      extends Interfaces.SISO(u(unit = "s"), y(unit = "min") = Modelica.Units.Conversions.to_minute(u));
    end To_minute;
    block From_minute
      extends Interfaces.SISO(u(unit = "min"), y(unit = "s") = Modelica.Units.Conversions.from_minute(u));
    end From_minute;
    block To_hour
      extends Interfaces.SISO(u(unit = "s"), y(unit = "h") = Modelica.Units.Conversions.to_hour(u));
    end To_hour;
    block From_hour
      extends Interfaces.SISO(u(unit = "h"), y(unit = "s") = Modelica.Units.Conversions.from_hour(u));
    end From_hour;
    block To_day
      extends Interfaces.SISO(u(unit = "s"), y(unit = "d") = Modelica.Units.Conversions.to_day(u));
    end To_day;
    block From_day
      extends Interfaces.SISO(u(unit = "d"), y(unit = "s") = Modelica.Units.Conversions.from_day(u));
    end From_day;
    block To_litre
      extends Interfaces.SISO(u(unit = "m3"), y(unit = "l") = Modelica.Units.Conversions.to_litre(u));
    end To_litre;
    block From_litre
      extends Interfaces.SISO(u(unit = "l"), y(unit = "m3") = Modelica.Units.Conversions.from_litre(u));
    end From_litre;
    block To_bar
      extends Interfaces.SISO(u(unit = "Pa"), y(unit = "bar") = Modelica.Units.Conversions.to_bar(u));
    end To_bar;
    block From_bar
      extends Interfaces.SISO(u(unit = "bar"), y(unit = "Pa") = Modelica.Units.Conversions.from_bar(u));
    end From_bar;
    block To_gps
      extends Interfaces.SISO(u(unit = "kg/s"), y(unit = "g/s") = Modelica.Units.Conversions.to_gps(u));
    end To_gps;
    block From_gps
      extends Interfaces.SISO(u(unit = "g/s"), y(unit = "kg/s") = Modelica.Units.Conversions.from_gps(u));
    end From_gps;
    block To_kWh
      extends Interfaces.SISO(u(unit = "J"), y(unit = "kW.h") = Modelica.Units.Conversions.to_kWh(u));
    end To_kWh;
    block From_kWh
      extends Interfaces.SISO(u(unit = "kW.h"), y(unit = "J") = Modelica.Units.Conversions.from_kWh(u));
    end From_kWh;
    block To_degC
      extends Interfaces.SISO(u(unit = "K"), y(unit = "degC") = Modelica.Units.Conversions.to_degC(u));
    end To_degC;
    block From_degC
      extends Interfaces.SISO(u(unit = "degC"), y(unit = "K") = Modelica.Units.Conversions.from_degC(u));
    end From_degC;
    block To_degF
      extends Interfaces.SISO(u(unit = "K"), y(unit = "degF") = Modelica.Units.Conversions.to_degF(u));
    end To_degF;
    block From_degF
      extends Interfaces.SISO(u(unit = "degF"), y(unit = "K") = Modelica.Units.Conversions.from_degF(u));
    end From_degF;
    block To_degRk
      extends Interfaces.SISO(u(unit = "K"), y(unit = "degRk") = Modelica.Units.Conversions.to_degRk(u));
    end To_degRk;
    block From_degRk
      extends Interfaces.SISO(u(unit = "degRk"), y(unit = "K") = Modelica.Units.Conversions.from_degRk(u));
    end From_degRk;
  end UnitConversions;
end Math;
