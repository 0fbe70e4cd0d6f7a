within Modelica;
package Mechanics "Mechanics in one dimension"
end Mechanics;
