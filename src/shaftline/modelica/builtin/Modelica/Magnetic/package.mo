within Modelica;
package Magnetic "Magnetism"
end Magnetic;
