within Modelica;
package Blocks "Blocks that compute signals"
end Blocks;
