within Modelica.Magnetic;
package FluxTubes "Magnetic circuits. Only their connectors are built in"
  package Interfaces
    connector MagneticPort
      Modelica.Units.SI.MagneticPotential V_m "Magnetic potential";
      flow Modelica.Units.SI.MagneticFlux Phi "Flux into the part";
    end MagneticPort;

    connector PositiveMagneticPort
      extends MagneticPort;
    end PositiveMagneticPort;

    connector NegativeMagneticPort
      extends MagneticPort;
    end NegativeMagneticPort;
  end Interfaces;
end FluxTubes;
