within Modelica;
package Math "Elementary functions"
  import Modelica.Constants.pi;

  function sin
    input Real u;
    output Real y = .sin(u);
  end sin;

  function cos
    input Real u;
    output Real y = .cos(u);
  end cos;

  function tan
    input Real u;
    output Real y = .tan(u);
  end tan;

  function asin
    input Real u;
    output Real y = .asin(u);
  end asin;

  function acos
    input Real u;
    output Real y = .acos(u);
  end acos;

  function atan
    input Real u;
    output Real y = .atan(u);
  end atan;

  function sinh
    input Real u;
    output Real y = .sinh(u);
  end sinh;

  function cosh
    input Real u;
    output Real y = .cosh(u);
  end cosh;

  function tanh
    input Real u;
    output Real y = .tanh(u);
  end tanh;

  function exp
    input Real u;
    output Real y = .exp(u);
  end exp;

  function log
    input Real u;
    output Real y = .log(u);
  end log;

  function log10
    input Real u;
    output Real y = .log10(u);
  end log10;

  function asinh
    input Real u;
    output Real y = .log(u + sqrt(u^2 + 1));
  end asinh;

  function acosh
    input Real u;
    output Real y = .log(u + sqrt(u^2 - 1));
  end acosh;

  function atan2 "The angle of the point (u2, u1), between -pi and pi"
    input Real u1;
    input Real u2;
    output Real y = .atan2(u1, u2);
  end atan2;

  function atan3 "The angle of the point (u2, u1) that is nearest to y0"
    input Real u1;
    input Real u2;
    input Real y0 = 0;
    output Real y;
  algorithm
    y := .atan2(u1, u2);
    y := if y0 == 0 then y else y + 2*pi*floor((y0 - y)/(2*pi) + 0.5);
  end atan3;

  function wrapAngle "The same direction within (-pi, pi], or within [0, 2*pi)"
    input Real u;
    input Boolean positiveRange = false;
    output Real y = if positiveRange then mod(u, 2*pi) else pi - mod(pi - u, 2*pi);
  end wrapAngle;

  function isEqual "Whether two numbers differ by eps at most"
    input Real s1;
    input Real s2;
    input Real eps = 0;
    output Boolean result = abs(s1 - s2) <= eps;
  end isEqual;

  package Vectors "Functions of vectors"
    function length "The Euclidean length"
      input Real v[:];
      output Real result = sqrt(v*v);
    end length;

    function interpolate "Interpolate along straight lines, which go on beyond the ends"
      input Real x[:];
      input Real y[size(x, 1)];
      input Real xi;
      input Integer iLast = 1 "A hint for the search, which is not needed";
      output Real yi = y[1];
      output Integer iNew = 1 "The interval that was used";
    algorithm
      for i in 1:size(x, 1) - 1 loop
        if i == 1 or xi >= x[i] then
          yi := y[i] + (xi - x[i])*(y[i + 1] - y[i])/(x[i + 1] - x[i]);
          iNew := i;
        end if;
      end for;
    end interpolate;
  end Vectors;

  package Icons "Empty, since drawings are not read"
    partial function AxisLeft end AxisLeft;
    partial function AxisCenter end AxisCenter;
  end Icons;
end Math;
