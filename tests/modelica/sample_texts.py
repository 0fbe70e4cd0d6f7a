"""Modelica models that between them use most of the language. Each comes with the values that follow from its text."""

MODIFIERS = """
model M
  type Length = Real(unit = "m", min = 0);
  record Data
    parameter Real a = 1, b = 2 * a;
  end Data;
  model Base
    parameter Length p = 1;
    parameter Real v[2] = {0, 0};
    parameter Data data;
    Real y = p + sum(v) + data.b;
  end Base;
  model Derived
    extends Base(p = 2, data.a = 5);
  end Derived;
  model Short = Derived(p = 3);
  parameter Real p = 7;
  Derived derived;
  Short short;
  Short outermost(p = p, data = Data(a = 1, b = 100));
  Base row[2](p = {10, 20}, each v = {1, 2});
equation
  assert(p > 0, "p is " + String(p));
  annotation(experiment(StopTime = 2 * 3, __Tool_flag = "x"), Icon(graphics = {Line(points = {{0, 1}})}));
end M;
"""

LOOKUP = """
model M
  package Constants
    constant Real c = 3, unused = 1 / 0;
    type Gear = enumeration(low, middle, high);
    package Inner
      constant Real d = c + 1, e = 5;
    end Inner;
  end Constants;
  encapsulated model Closed
    import M.Constants.Inner.*;
    import K = M.Constants;
    import M.Constants.{c, Gear};
    import M.Constants.Gear.high;
    Real y = d + e + K.c + c + Integer(high) + Integer(Gear.low);
  end Closed;
  model User
    outer parameter Real g;
    Real y = 2 * g;
  end User;
  inner parameter Real g = 9;
  parameter Constants.Gear gear = Constants.Gear.middle;
  parameter Real ratios[Constants.Gear] = {4, 2, 1};
  Real 'the ratio' = ratios[gear];
  Closed closed;
  User user;
end M;
"""

ARRAYS = """
model M
  parameter Real A[:, size(A, 1)] = [1, 2; 3, 4];
  parameter Integer n = 4;
  Real x[n] = {i ^ 2 for i in 1:n};
  Real product[2] = A * transpose(A) * {1, -1};
  Real slice[2] = x[end:-2:1];
  Real joined[5] = cat(1, linspace(0, 1, 3), fill(7, 2)) .+ 1;
  Real total = sum(x[i] * i for i) + max(A ^ 2) + cross({1, 0, 0}, {0, 1, 0}) * {0, 0, 5};
  Real grid[2, 3] = {10 * i + j for i in 1:3, j in 1:2};
  Real rounded[4] = {div(-7, 2), mod(-7, 2), rem(-7, 2), ceil(-0.5 - n)};
  Real chain[n];
  Integer k = integer(time + 2.5);
  Real picked = x[k];
equation
  chain[1] = semiLinear(-2, 1, 3);
  for i in 2:n loop
    if i == 3 then
      chain[i] = 2 * chain[i - 1];
    elseif time > 1 then
      chain[i] = 0;
    else
      chain[i] = smooth(0, chain[i - 1] + 1);
    end if;
  end for;
end M;
"""

FUNCTIONS = """
model M
  record Pair
    Real low, high;
  end Pair;
  function sorted
    input Real a, b = 0;
    output Pair pair;
    output Boolean swapped = a > b;
  algorithm
    pair := Pair(a, b);
    if not swapped then
      return;
    end if;
    pair.low := b;
    pair.high := a;
  end sorted;
  function factorial
    input Integer n;
    output Integer f;
  algorithm
    f := if n <= 1 then 1 else n * factorial(n - 1);
  end factorial;
  function firstAbove
    input Real x, v[:];
    output Integer found = 0;
  algorithm
    for i in 1:size(v, 1) loop
      if v[i] > x then
        found := i;
        break;
      end if;
    end for;
  end firstAbove;
  function interval
    input Real x, v[:];
    output Integer i = 1;
  algorithm
    while x >= v[i + 1] loop
      i := i + 1;
    end while;
  end interval;
  parameter Integer n = 5;
  Pair pair;
  Boolean swapped;
  Real f[2] = factorial({3, n});
  Integer above = firstAbove(v = {1, 3, 5}, x = time + 2);
  Integer inside = interval(time + 4, {0, 1, 3, 5, 7});
  Real y, z(start = 4);
equation
  (pair, swapped) = sorted(time + 3);
algorithm
  y := 1;
  for i in 1:3 loop
    y := y * 2 + z;
  end for;
  z := y - 1;
end M;
"""

REDECLARATIONS = """
model M
  partial model Law
    parameter Real k = 1;
    Real y;
  end Law;
  model Linear
    extends Law;
  equation
    y = k;
  end Linear;
  model Square
    extends Law;
  equation
    y = k * k;
  end Square;
  package Oil
    constant Real density = 800;
    replaceable model State
      Real a = density;
    end State;
  end Oil;
  package Heavy
    extends Oil(density = 900);
    redeclare model extends State
      Real b = a + 1;
    end State;
  end Heavy;
  model Holder
    replaceable Linear kept(k = 3);
    replaceable Linear dropped(k = 3) constrainedby Law(k = 4);
    replaceable model Kind = Linear(k = 5);
    replaceable package Fluid = Oil;
    Kind kind;
    Fluid.State state;
  end Holder;
  Holder h(redeclare Square kept, redeclare Square dropped, redeclare model Kind = Square,
    redeclare package Fluid = Heavy);
end M;
"""

CONNECTIONS = """
model M
  connector Pin
    Real v;
    flow Real i;
  end Pin;
  connector In = input Real;
  connector Out = output Real;
  expandable connector Bus
    Real unused;
  end Bus;
  model Sender
    parameter Boolean hasPin = false;
    Pin pin if hasPin;
    Bus bus;
    Out y[2] = {1, 2};
  equation
    connect(y, bus.speeds);
  end Sender;
  model Receiver
    Pin pin(v = cardinality(pin));
    Bus bus;
    In u;
  equation
    connect(bus.speeds[2], u);
  end Receiver;
  Sender sender;
  Receiver receivers[2];
equation
  for i in 1:2 loop
    connect(sender.bus, receivers[i].bus);
    connect(sender.pin, receivers[i].pin);
  end for;
  connect(receivers[1].pin, receivers[2].pin);
end M;
"""

EVENTS = """
model M
  parameter Real rate(fixed = false);
  Real x(start = 0, fixed = true), held(start = 0, fixed = true), total(start = 0, fixed = true);
  Integer laps(start = 0, fixed = true), ticks(start = 0, fixed = true);
initial algorithm
  rate := 2;
equation
  der(x) = rate;
  when x > 0.8 then
    laps = pre(laps) + 1;
    reinit(x, 0);
  end when;
algorithm
  when sample(0.05, 0.1) then
    ticks := ticks + 1;
    total := total + 1;
  end when;
  when change(laps) then
    held := total;
    total := 0;
  end when;
end M;
"""

VALUES = {
    MODIFIERS: {"derived.y": 12, "short.y": 13, "outermost.y": 107, "row[1].y": 15, "row[2].y": 25},
    LOOKUP: {"closed.y": 19, "user.y": 18, "'the ratio'": 2},
    ARRAYS: {"product[1]": -6, "product[2]": -14, "slice[1]": 16, "slice[2]": 4, "joined[2]": 1.5, "joined[5]": 8}
    | {"total": 127, "grid[2,3]": 32, "chain[4]": -9, "picked": 4}
    | {"rounded[1]": -3, "rounded[2]": 1, "rounded[3]": -1, "rounded[4]": -4},
    FUNCTIONS: {"pair.low": 0, "pair.high": 3, "swapped": 1, "f[1]": 6, "f[2]": 120, "above": 2, "inside": 3}
    | {"y": 36, "z": 35},
    REDECLARATIONS: {"h.kept.y": 9, "h.dropped.y": 16, "h.kind.y": 25, "h.state.b": 901},
    CONNECTIONS: {"receivers[1].pin.v": 1},
}
"""The values at time 0."""
TEXTS = [*VALUES, EVENTS]
