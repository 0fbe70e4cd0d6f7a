within Modelica.Mechanics;
package Rotational "Parts that turn about one axis"
  package Icons "Empty, since drawings are not read"
    model Gear end Gear;
    model Gearbox end Gearbox;
    model Clutch end Clutch;
  end Icons;
end Rotational;
