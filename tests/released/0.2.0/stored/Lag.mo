model Lag
  parameter Real T = 1;
  Real x(start = 0, fixed = true);
equation
  T * der(x) = min(1, 50) - x;
end Lag;
