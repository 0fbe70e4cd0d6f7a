"""The classes that a written file holds if its parts need them. Each text stands for its own name by `$name`."""

from string import Template

SUPPORT = {
    "interpolate": Template(
        """
function $interpolate "Interpolates along straight lines between the rows of a table"
  input Real table[:, 2];
  input Real x;
  input Boolean extrapolate "Whether the first and the last line go on; otherwise the end values hold";
  output Real y;
algorithm
  y := table[1, 2];
  for i in 1:size(table, 1) - 1 loop
    if x >= table[i + 1, 1] and not (extrapolate and i == size(table, 1) - 1 and table[i + 1, 1] > table[i, 1]) then
      y := table[i + 1, 2];
    elseif (x >= table[i, 1] or extrapolate and i == 1) and table[i + 1, 1] > table[i, 1] then
      y := table[i, 2] + (table[i + 1, 2] - table[i, 2])/(table[i + 1, 1] - table[i, 1])*(x - table[i, 1]);
    end if;
  end for;
end $interpolate;
"""
    ),
    "interpolateFrom": Template(
        """
function $interpolateFrom "Interpolates in a table, where the caller has an event at each row"
  input Real table[:, 2];
  input Real x;
  input Integer reached "The number of rows that x has reached";
  input Boolean extrapolate "Whether the first and the last line go on; otherwise the end values hold";
  output Real y;
algorithm
  y := table[1, 2];
  for i in 1:size(table, 1) - 1 loop
    if reached > i and not (extrapolate and i == size(table, 1) - 1 and table[i + 1, 1] > table[i, 1]) then
      y := table[i + 1, 2];
    elseif (reached >= i or extrapolate and i == 1) and table[i + 1, 1] > table[i, 1] then
      y := table[i, 2] + (table[i + 1, 2] - table[i, 2])/(table[i + 1, 1] - table[i, 1])*(x - table[i, 1]);
    end if;
  end for;
end $interpolateFrom;
"""
    ),
    "interpolateMap": Template(
        """
function $interpolateMap "Interpolates bilinearly. A map with more than two columns has y in its first row"
  input Real map[:, :];
  input Real x;
  input Real y;
  input Boolean extrapolate "Whether the slopes at the edges go on; otherwise the values there hold";
  output Real z;
protected
  Real share;
  Real row;
  Real before;
algorithm
  z := 0;
  before := 0;
  for i in (if size(map, 2) > 2 then 2 else 1):size(map, 1) loop
    row := map[i, 2];
    for j in 3:size(map, 2) loop
      share := (y - map[1, j - 1])/(map[1, j] - map[1, j - 1]);
      share := if share < 0 and not (extrapolate and j == 3) then 0 else share;
      share := if share > 1 and not (extrapolate and j == size(map, 2)) then 1 else share;
      row := row + share*(map[i, j] - map[i, j - 1]);
    end for;
    if i == (if size(map, 2) > 2 then 2 else 1) then
      share := 1;
    else
      share := (x - map[i - 1, 1])/(map[i, 1] - map[i - 1, 1]);
      share := if share < 0 and not (extrapolate and i == (if size(map, 2) > 2 then 3 else 2)) then 0 else share;
      share := if share > 1 and not (extrapolate and i == size(map, 1)) then 1 else share;
    end if;
    z := z + share*(row - before);
    before := row;
  end for;
end $interpolateMap;
"""
    ),
    "areaUnder": Template(
        """
function $areaUnder "The area under a table, from its first row to the point (x, y) on it"
  input Real table[:, 2];
  input Real x;
  input Real y;
  output Real area;
protected
  Real whole;
algorithm
  whole := 0;
  area := (x - table[1, 1])*(table[1, 2] + y)/2;
  for i in 2:size(table, 1) loop
    whole := whole + (table[i, 1] - table[i - 1, 1])*(table[i - 1, 2] + table[i, 2])/2;
    if x >= table[i, 1] then
      area := whole + (x - table[i, 1])*(table[i, 2] + y)/2;
    end if;
  end for;
end $areaUnder;
"""
    ),
    "rowCount": Template(
        """
function $rowCount "The number of rows of a table, or of a map without the row that lists its columns"
  input Real table[:, :];
  output Real count;
algorithm
  count := size(table, 1) - (if size(table, 2) > 2 then 1 else 0);
end $rowCount;
"""
    ),
    "firstCell": Template(
        """
function $firstCell "The first cell in a row of a table or a map, or in the nearest row that it has"
  input Real table[:, :];
  input Real row "Counted from 0, without the row that lists a map's columns";
  output Real x;
algorithm
  x := table[1, 1];
  for i in 2:size(table, 1) loop
    if max(row, 0) >= i - (if size(table, 2) > 2 then 2 else 1) then
      x := table[i, 1];
    end if;
  end for;
end $firstCell;
"""
    ),
    "DryFriction": Template(
        """
model $DryFriction "Friction that sticks exactly: a brake that is turned at the speed of the slip"
  parameter Real peak = 1 "Limit while it sticks, over the limit while it slips";
  Modelica.Blocks.Interfaces.RealInput slip "Relative speed";
  Modelica.Blocks.Interfaces.RealInput limit "Size of the force while it slips";
  Modelica.Blocks.Interfaces.RealOutput force "Force or torque, which has the sign of the slip";
  Modelica.Mechanics.Rotational.Sources.Speed drive(exact = true);
  Modelica.Mechanics.Rotational.Components.Brake brake(fn_max = 1, mu_pos = [0, 1], peak = peak);
equation
  connect(slip, drive.w_ref);
  connect(limit, brake.f_normalized);
  connect(drive.flange, brake.flange_a);
  force = brake.tau;
end $DryFriction;
"""
    ),
}
