within;
package Modelica "The classes of the Modelica Standard Library that shaftline has built in"
end Modelica;
