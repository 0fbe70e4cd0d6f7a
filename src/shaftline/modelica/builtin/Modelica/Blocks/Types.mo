within Modelica.Blocks;
package Types "The choices that blocks offer"
  type Init = enumeration(NoInit, SteadyState, InitialState, InitialOutput);
  type InitPID = Init "Of version 3.2";
  type SimpleController = enumeration(P, PI, PD, PID);
  type Smoothness = enumeration(LinearSegments, ContinuousDerivative, ConstantSegments,
    MonotoneContinuousDerivative1, MonotoneContinuousDerivative2, ModifiedContinuousDerivative);
  type Extrapolation = enumeration(HoldLastPoint, LastTwoPoints, Periodic, NoExtrapolation);
  type TimeEvents = enumeration(Always, AtDiscontinuities, NoTimeEvents);
  type AnalogFilter = enumeration(CriticalDamping, Bessel, Butterworth, ChebyshevI);
  type FilterType = enumeration(LowPass, HighPass, BandPass, BandStop);
  type Regularization = enumeration(Exp, Sine, Linear, Cosine);
  type LimiterHomotopy = enumeration(NoHomotopy, Linear, UpperLimit, LowerLimit);
  type VariableLimiterHomotopy = enumeration(NoHomotopy, Linear, Fixed);

  function softSign "The sign of x, but for a smooth passage between -1 and 1"
    input Real x;
    input Regularization shape;
    output Real y;
  protected
    Real within_one = min(max(x, -1), 1);
    Real angle = within_one*Modelica.Constants.pi/2;
  algorithm
    y := if shape == Regularization.Exp then tanh(50*x)
      elseif shape == Regularization.Sine then sin(angle)
      elseif shape == Regularization.Linear then within_one
      else sign(x)*(1 - cos(angle));
  end softSign;
end Types;
