within Modelica.Blocks;
package Discrete "Blocks that act at instants"
  block Sampler "Takes samples of its input"
    extends Interfaces.DiscreteSISO;
  equation
    shaftline_icon("blocks.ZeroOrderHold");
    when {initial(), sampleTrigger} then
      y = u;
    end when;
  end Sampler;

  block ZeroOrderHold "Holds samples of its input. A loop through it is not algebraic"
    extends Interfaces.DiscreteSISO;
    output Real ySample(start = 0, fixed = true) "The last sample";
  equation
    shaftline_icon("blocks.ZeroOrderHold");
    when {initial(), sampleTrigger} then
      ySample = u;
    end when;
    y = pre(ySample);
  end ZeroOrderHold;

  block UnitDelay "Takes samples of what its input was just before each instant"
    extends Interfaces.DiscreteSISO;
    parameter Real y_start = 0 "Output at the start";
  initial equation
    y = y_start;
  equation
    shaftline_icon("blocks.UnitDelay");
    when sampleTrigger then
      y = pre(u);
    end when;
  end UnitDelay;

  block TransferFunction "The ratio of two polynomials in z"
    extends Interfaces.DiscreteSISO;
    parameter Real b[:] = {1} "Numerator, highest power first";
    parameter Real a[:] = {1} "Denominator, highest power first";
    output Real x[size(a, 1) - 1](each start = 0, each fixed = true) "Samples of the input over a(z), the newest first";
  protected
    Real newest(start = 0, fixed = true);
  equation
    shaftline_icon("blocks.DiscreteTransferFunction");
    when sampleTrigger then
      newest = (u - sum(a[i + 1]*pre(x[i]) for i in 1:size(x, 1)))/a[1];
      for i in 1:size(x, 1) loop
        x[i] = if i == 1 then newest else pre(x[i - 1]);
      end for;
      y = cat(1, zeros(size(a, 1) - size(b, 1)), b)*cat(1, {newest}, pre(x));
    end when;
  end TransferFunction;

  block StateSpace "A linear system in discrete time"
    extends Interfaces.DiscreteMIMO(final nin = size(B, 2), final nout = size(C, 1));
    parameter Real A[:, size(A, 1)] = [1, 0; 0, 1];
    parameter Real B[size(A, 1), :] = [1; 1];
    parameter Real C[:, size(A, 1)] = [1, 1];
    parameter Real D[size(C, 1), size(B, 2)] = zeros(size(C, 1), size(B, 2));
    output Real x[size(A, 1)] "States for the next instant";
  equation
    shaftline_icon("blocks.DiscreteStateSpace");
    when sampleTrigger then
      y = C*pre(x) + D*u;
      x = A*pre(x) + B*u;
    end when;
  end StateSpace;

  block TriggeredSampler "Takes a sample each time that a signal becomes true"
    extends Interfaces.SISO;
    parameter Real y_start = 0 "Output at the start";
    Interfaces.BooleanInput trigger;
  initial equation
    y = y_start;
  equation
    shaftline_icon("blocks.ZeroOrderHold");
    when trigger then
      y = u;
    end when;
  end TriggeredSampler;

  block TriggeredMax "The greatest size of such samples"
    extends Interfaces.SISO;
    Interfaces.BooleanInput trigger;
  initial equation
    y = 0;
  equation
    when trigger then
      y = max(abs(u), pre(y));
    end when;
  end TriggeredMax;
end Discrete;
