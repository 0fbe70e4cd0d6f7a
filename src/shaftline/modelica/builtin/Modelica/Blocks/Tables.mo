within Modelica.Blocks;
package Tables "Curves and maps, given in the model or in a file"
  import Modelica.Blocks.Types.Extrapolation;
  import Modelica.Blocks.Types.Smoothness;

  block CombiTable1Ds "Several curves over one input"
    extends Interfaces.SIMO(final nout = size(columns, 1));
    extends Interpolation.PartialCurves(arguments = fill(u, nout));
  equation
    y = values;
  end CombiTable1Ds;

  block CombiTable1Dv "Several curves, each over its own input"
    extends Interfaces.MIMOs(final n = size(columns, 1));
    extends Interpolation.PartialCurves(arguments = u);
  equation
    y = values;
  end CombiTable1Dv;

  block CombiTable1D "Its name in version 3.2"
    extends CombiTable1Dv;
  end CombiTable1D;

  block CombiTable2Ds "A map, with u1 down the rows and u2 along the columns"
    extends Interfaces.SI2SO;
    extends Interpolation.PartialMap(points = 1, first = {u1}, second = {u2});
  equation
    y = grid[1].y;
  end CombiTable2Ds;

  block CombiTable2D "Its name in version 3.2"
    extends CombiTable2Ds;
  end CombiTable2D;

  block CombiTable2Dv "A map that is read at several points"
    extends Interfaces.MI2MO;
    extends Interpolation.PartialMap(points = n, first = u1, second = u2);
  equation
    y = grid.y;
  end CombiTable2Dv;

  package Interpolation "What the built-in tables share"
    partial block PartialData
      parameter Boolean tableOnFile = false "Whether the table is read from a file";
      parameter Real table[:, :] = fill(0.0, 0, 2) "The table, if it is not";
      parameter String fileName = "NoName" "The file";
      parameter String tableName = "NoName" "The table's name in it";
      parameter String delimiter = "," "What separates the cells of a CSV file";
      parameter Integer nHeaderLines = 0 "The number of lines above its numbers";
      parameter Smoothness smoothness = Smoothness.LinearSegments "How it is interpolated";
      parameter Extrapolation extrapolation = Extrapolation.LastTwoPoints "What happens beyond its ends";
      parameter Boolean verboseExtrapolation = false "Whether that gives a warning";
      parameter Boolean verboseRead = true "Has no effect, since reading prints nothing";
    protected
      parameter Real data[:, :] = if tableOnFile
        then shaftline_read_table(fileName, tableName, delimiter, nHeaderLines)
        elseif size(table, 1) > 0 then table
        else [0, 0; 1, 0] "The last only serves until the assertion is checked";
    equation
      assert(tableOnFile or size(table, 1) > 0, "the table has no rows");
    end PartialData;

    partial block PartialColumns
      extends PartialData;
      parameter Integer columns[:] = 2:size(table, 2) "The columns that give the outputs";
    end PartialColumns;

    partial block PartialCurves
      extends PartialColumns;
      final parameter Real u_min = data[1, 1];
      final parameter Real u_max = data[end, 1];
    protected
      Real arguments[size(columns, 1)];
      Real values[size(columns, 1)];
    equation
      shaftline_icon("blocks.Table1D");
      for i in 1:size(columns, 1) loop
        values[i] = curve(data[:, 1], data[:, columns[i]], arguments[i], smoothness, extrapolation);
        if extrapolation == Extrapolation.NoExtrapolation then
          assert(arguments[i] >= u_min and arguments[i] <= u_max,
            "u is outside the table, and extrapolation is NoExtrapolation");
        elseif verboseExtrapolation and extrapolation <> Extrapolation.Periodic then
          assert(arguments[i] >= u_min and arguments[i] <= u_max, "u is outside the table", AssertionLevel.warning);
        end if;
      end for;
    end PartialCurves;

    block Grid "Bilinear interpolation"
      extends Interfaces.SI2SO;
      parameter Real cells[:, :];
      parameter Boolean goesOn;
    equation
      shaftline_part("blocks.Table2D", extrapolate = goesOn,
        table = if size(cells, 2) > 2 then [0, cells[1:1, 2:end]; cells[2:end, :]] else cells[2:end, :]);
    end Grid;

    partial block PartialMap
      extends PartialData;
      final parameter Real u_min[2] = {data[2, 1], data[1, 2]};
      final parameter Real u_max[2] = {data[end, 1], data[1, end]};
    protected
      parameter Integer points;
      Real first[points];
      Real second[points];
      Grid grid[points](each cells = data, each goesOn = extrapolation == Extrapolation.LastTwoPoints);
    equation
      shaftline_icon("blocks.Table2D");
      assert(smoothness == Smoothness.LinearSegments or smoothness == Smoothness.ConstantSegments
        and extrapolation <> Extrapolation.LastTwoPoints,
        "the smoothness of a map must be LinearSegments, or ConstantSegments without LastTwoPoints");
      for i in 1:points loop
        grid[i].u1 = onAxis(data[2:end, 1], first[i], smoothness, extrapolation);
        grid[i].u2 = onAxis(data[1, 2:end], second[i], smoothness, extrapolation);
        if extrapolation == Extrapolation.NoExtrapolation then
          assert(first[i] >= u_min[1] and first[i] <= u_max[1] and second[i] >= u_min[2] and second[i] <= u_max[2],
            "u1 or u2 is outside the table, and extrapolation is NoExtrapolation");
        elseif verboseExtrapolation and extrapolation <> Extrapolation.Periodic then
          assert(first[i] >= u_min[1] and first[i] <= u_max[1] and second[i] >= u_min[2] and second[i] <= u_max[2],
            "u1 or u2 is outside the table", AssertionLevel.warning);
        end if;
      end for;
    end PartialMap;

    function onAxis "Where a map is read along one of its axes"
      input Real x[:];
      input Real u;
      input Smoothness smoothness;
      input Extrapolation extrapolation;
      output Real place;
    algorithm
      if smoothness == Smoothness.ConstantSegments then
        place := curve(x, x, u, smoothness, extrapolation);
      else
        place := wrapped(x, u, extrapolation);
      end if;
      annotation(GenerateEvents = true);
    end onAxis;

    function wrapped "The argument of a table, brought into its range if the table repeats"
      input Real x[:];
      input Real u;
      input Extrapolation extrapolation;
      output Real place = u;
    algorithm
      if extrapolation == Extrapolation.Periodic and size(x, 1) > 1 then
        place := u - (x[end] - x[1])*floor((u - x[1])/(x[end] - x[1]));
      end if;
      annotation(GenerateEvents = true);
    end wrapped;

    function pieces "Straight lines from each row to the next, between which there may be jumps"
      input Real x[:];
      input Real left[size(x, 1) - 1] "The values at which the lines begin";
      input Real right[size(x, 1) - 1] "The values at which they end";
      input Real last "The value from the last row on";
      input Real u;
      output Real value;
    protected
      Integer n = size(x, 1);
    algorithm
      value := shaftline_lookup([
        {x[div(k, 2) + 1] for k in 1:2*n - 1},
        {if k == 2*n - 1 then last elseif mod(k, 2) == 1
          then left[div(k + 1, 2)] else right[div(k, 2)] for k in 1:2*n - 1}],
        u, false);
      annotation(GenerateEvents = true);
    end pieces;

    function curve "Interpolate between points"
      input Real x[:];
      input Real y[size(x, 1)];
      input Real u;
      input Smoothness smoothness;
      input Extrapolation extrapolation;
      output Real value;
    protected
      Integer n = size(x, 1);
      Real place = wrapped(x, u, extrapolation);
      Boolean goesOn = extrapolation == Extrapolation.LastTwoPoints;
    algorithm
      if n == 1 then
        value := y[1];
      elseif smoothness == Smoothness.ConstantSegments then
        value := pieces(x, y[1:n - 1], y[1:n - 1], y[n], place);
        if goesOn then
          value := value + shaftline_lookup([x, y], place, true) - shaftline_lookup([x, y], place, false);
        end if;
      elseif smoothness == Smoothness.LinearSegments or n == 2 then
        value := shaftline_lookup([x, y], place, goesOn);
      else
        value := spline(x, y, place, smoothness, goesOn);
      end if;
      annotation(GenerateEvents = true);
    end curve;

    function spline "A cubic Hermite spline, written as the straight lines plus a bulge on each"
      input Real x[:];
      input Real y[size(x, 1)];
      input Real u;
      input Smoothness smoothness;
      input Boolean goesOn;
      output Real value;
    protected
      Integer n = size(x, 1);
      Real width[n - 1] = x[2:n] - x[1:n - 1];
      Real rise[n - 1] = y[2:n] - y[1:n - 1];
      Real slope[n] = slopes(width, rise./width, smoothness);
      Real share = pieces(x, zeros(n - 1), ones(n - 1), 1, u) "How far u is from one row to the next";
    algorithm
      value := shaftline_lookup([x, y], u, false)
        + share*(1 - share)*pieces(x, width.*slope[1:n - 1] - rise, rise - width.*slope[2:n], 0, u);
      if goesOn then
        value := value + slope[1]*min(u - x[1], 0) + slope[n]*max(u - x[n], 0);
      end if;
      annotation(GenerateEvents = true);
    end spline;

    function slopes "A spline's slope at each row"
      input Real width[:] "Of each interval";
      input Real chord[size(width, 1)] "The slope of the straight line across it";
      input Smoothness smoothness;
      output Real slope[size(width, 1) + 1];
    protected
      Integer m = size(width, 1);
      Real c[m + 4] = cat(1, {3*chord[1] - 2*chord[2], 2*chord[1] - chord[2]}, chord,
        {2*chord[m] - chord[m - 1], 3*chord[m] - 2*chord[m - 1]}) "With two more at each end";
    algorithm
      if smoothness == Smoothness.ContinuousDerivative then
        slope := {akima(c[i:i + 3], 0) for i in 1:m + 1};
      elseif smoothness == Smoothness.ModifiedContinuousDerivative then
        slope := {akima(c[i:i + 3], 0.5) for i in 1:m + 1};
      else
        slope := cat(1, {chord[1]}, {monotone(width[i:i + 1], chord[i:i + 1], smoothness) for i in 1:m - 1},
          {chord[m]});
      end if;
    end slopes;

    function akima "Akima's slope (1970), from the two chords on either side"
      input Real c[4];
      input Real flatness "0.5 in the modified method, which keeps level stretches level";
      output Real slope;
    protected
      Real before = abs(c[4] - c[3]) + flatness*abs(c[4] + c[3]);
      Real after = abs(c[2] - c[1]) + flatness*abs(c[2] + c[1]);
    algorithm
      slope := if before + after > 0 then (before*c[2] + after*c[3])/(before + after) else (c[2] + c[3])/2;
    end akima;

    function monotone "The slope of Fritsch and Butland (1984) or of Steffen (1990), from the chord on either side"
      input Real h[2];
      input Real c[2];
      input Smoothness smoothness;
      output Real slope;
    algorithm
      slope := if c[1]*c[2] <= 0 then 0
        elseif smoothness == Smoothness.MonotoneContinuousDerivative1
        then 3*(h[1] + h[2])*c[1]*c[2]/((2*h[1] + h[2])*c[1] + (h[1] + 2*h[2])*c[2])
        else sign(c[1])*min(2*min(abs(c[1]), abs(c[2])), abs(c[1]*h[2] + c[2]*h[1])/(h[1] + h[2]));
    end monotone;
  end Interpolation;
end Tables;
