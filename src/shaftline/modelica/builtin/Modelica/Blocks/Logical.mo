within Modelica.Blocks;
package Logical "Logic and comparisons"
  block And "True while both inputs are true"
    extends Interfaces.partialBooleanSI2SO;
  equation
    shaftline_icon("blocks.And");
    y = u1 and u2;
  end And;

  block Or "True while either input is true"
    extends Interfaces.partialBooleanSI2SO;
  equation
    shaftline_icon("blocks.Or");
    y = u1 or u2;
  end Or;

  block Xor "True while exactly one input is true"
    extends Interfaces.partialBooleanSI2SO;
  equation
    shaftline_icon("blocks.Xor");
    y = u1 <> u2;
  end Xor;

  block Nand "True while either input is not true"
    extends Interfaces.partialBooleanSI2SO;
  equation
    shaftline_icon("blocks.Nand");
    y = not u1 or not u2;
  end Nand;

  block Nor "True while neither input is true"
    extends Interfaces.partialBooleanSI2SO;
  equation
    shaftline_icon("blocks.Nor");
    y = not u1 and not u2;
  end Nor;

  block Not "True while its input is false"
    extends Interfaces.partialBooleanSISO;
  equation
    shaftline_icon("blocks.Not");
    y = not u;
  end Not;

  block Greater "True while u1 is above u2"
    extends Interfaces.partialBooleanComparison;
  equation
    shaftline_icon("blocks.Greater");
    y = u1 > u2;
  end Greater;

  block GreaterThreshold "True while its input is above a threshold"
    extends Interfaces.partialBooleanThresholdComparison;
  equation
    shaftline_icon("blocks.GreaterThreshold");
    y = u > threshold;
  end GreaterThreshold;

  block GreaterEqual "True while u1 is at least u2"
    extends Interfaces.partialBooleanComparison;
  equation
    shaftline_icon("blocks.GreaterEqual");
    y = u1 >= u2;
  end GreaterEqual;

  block GreaterEqualThreshold "True while its input is at least a threshold"
    extends Interfaces.partialBooleanThresholdComparison;
  equation
    shaftline_icon("blocks.GreaterEqualThreshold");
    y = u >= threshold;
  end GreaterEqualThreshold;

  block Less "True while u1 is below u2"
    extends Interfaces.partialBooleanComparison;
  equation
    shaftline_icon("blocks.Less");
    y = u1 < u2;
  end Less;

  block LessThreshold "True while its input is below a threshold"
    extends Interfaces.partialBooleanThresholdComparison;
  equation
    shaftline_icon("blocks.LessThreshold");
    y = u < threshold;
  end LessThreshold;

  block LessEqual "True while u1 is at most u2"
    extends Interfaces.partialBooleanComparison;
  equation
    shaftline_icon("blocks.LessEqual");
    y = u1 <= u2;
  end LessEqual;

  block LessEqualThreshold "True while its input is at most a threshold"
    extends Interfaces.partialBooleanThresholdComparison;
  equation
    shaftline_icon("blocks.LessEqualThreshold");
    y = u <= threshold;
  end LessEqualThreshold;

  block Pre "Its input as it was just before"
    extends Interfaces.partialBooleanSISO;
    parameter Boolean pre_u_start = false "The input before the start";
  initial equation
    pre(u) = pre_u_start;
  equation
    y = pre(u);
  end Pre;

  block Edge "True at the instant when its input becomes true"
    extends Interfaces.partialBooleanSISO;
    parameter Boolean pre_u_start = false "The input before the start";
  initial equation
    pre(u) = pre_u_start;
  equation
    y = edge(u);
  end Edge;

  block FallingEdge "True at the instant when its input becomes false"
    extends Interfaces.partialBooleanSISO;
    parameter Boolean pre_u_start = false "The input before the start";
  initial equation
    pre(u) = pre_u_start;
  equation
    y = pre(u) and not u;
  end FallingEdge;

  block Change "True at the instant when its input changes"
    extends Interfaces.partialBooleanSISO;
    parameter Boolean pre_u_start = false "The input before the start";
  initial equation
    pre(u) = pre_u_start;
  equation
    y = change(u);
  end Change;

  block Switch "u1 while u2 is true, and otherwise u3"
    extends Interfaces.SO;
    Interfaces.RealInput u1;
    Interfaces.BooleanInput u2;
    Interfaces.RealInput u3;
  equation
    shaftline_icon("blocks.Switch");
    y = if u2 then u1 else u3;
  end Switch;

  block LogicalSwitch "u1 while u2 is true, and otherwise u3"
    extends Interfaces.partialBooleanSI3SO;
  equation
    shaftline_icon("blocks.Switch");
    y = if u2 then u1 else u3;
  end LogicalSwitch;

  block Hysteresis "Switches on above one level, and off below another"
    extends Interfaces.partialBooleanSO;
    Interfaces.RealInput u;
    parameter Real uLow(start = 0) "Level at which it switches off";
    parameter Real uHigh(start = 1) "Level at which it switches on";
    parameter Boolean pre_y_start = false "The output before the start";
  initial equation
    pre(y) = pre_y_start;
  equation
    shaftline_icon("blocks.Hysteresis");
    assert(uLow < uHigh, "uLow must be below uHigh");
    y = u > uHigh or pre(y) and u >= uLow;
  end Hysteresis;

  block OnOffController "Switches on below a band around the reference, and off above it"
    extends Interfaces.partialBooleanSO;
    Interfaces.RealInput reference;
    Interfaces.RealInput u;
    parameter Real bandwidth(start = 0.1) "Width of the band";
    parameter Boolean pre_y_start = false "The output before the start";
  initial equation
    pre(y) = pre_y_start;
  equation
    shaftline_icon("blocks.Hysteresis");
    y = reference - u > bandwidth/2 or pre(y) and u - reference < bandwidth/2;
  end OnOffController;

  block Timer "The time for which its input has been true"
    extends Interfaces.partialBooleanSI;
    Interfaces.RealOutput y;
  protected
    discrete Real entryTime(start = 0, fixed = true);
  equation
    shaftline_icon("blocks.Timer");
    when u then
      entryTime = time;
    end when;
    y = if u then time - entryTime else 0;
  end Timer;

  block RSFlipFlop "Is set by S and reset by R, which wins"
    parameter Boolean Qini = false "Q before the start";
    Interfaces.BooleanInput S;
    Interfaces.BooleanInput R;
    Interfaces.BooleanOutput Q;
    Interfaces.BooleanOutput QI;
    Nor nor(u1 = S, u2 = Q);
    Pre pre(pre_u_start = not Qini, u = nor.y);
    Nor nor1(u1 = QI, u2 = R);
  equation
    shaftline_icon("blocks.RSFlipFlop");
    Q = nor1.y;
    QI = pre.y;
  end RSFlipFlop;

  block TerminateSimulation "Ends the run once a condition is true"
    Interfaces.BooleanOutput condition = false;
    parameter String terminationText = "the condition for the end is met";
  equation
    when condition then
      terminate(terminationText);
    end when;
  end TerminateSimulation;
end Logical;
