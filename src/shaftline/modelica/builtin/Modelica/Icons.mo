within Modelica;
package Icons "Empty classes, since drawings are not read"
  partial package Package end Package;
  partial package BasesPackage end BasesPackage;
  partial package ExamplesPackage end ExamplesPackage;
  partial package FunctionsPackage end FunctionsPackage;
  partial package IconsPackage end IconsPackage;
  partial package InterfacesPackage end InterfacesPackage;
  partial package InternalPackage end InternalPackage;
  partial package MaterialPropertiesPackage end MaterialPropertiesPackage;
  partial package RecordsPackage end RecordsPackage;
  partial package SensorsPackage end SensorsPackage;
  partial package SourcesPackage end SourcesPackage;
  partial package TypesPackage end TypesPackage;
  partial package UtilitiesPackage end UtilitiesPackage;
  partial package VariantsPackage end VariantsPackage;
  partial package Library end Library;
  partial package Library2 end Library2;

  partial class Information end Information;
  partial class Info end Info;
  partial class Contact end Contact;
  partial class References end References;
  partial class ReleaseNotes end ReleaseNotes;
  partial class MaterialProperty end MaterialProperty;
  partial class ObsoleteModel end ObsoleteModel;
  partial class UnderConstruction end UnderConstruction;
  partial class RoundSensor end RoundSensor;
  partial class RectangularSensor end RectangularSensor;
  partial class RotationalSensor end RotationalSensor;
  partial class TranslationalSensor end TranslationalSensor;
  partial class GearIcon end GearIcon;
  partial class MotorIcon end MotorIcon;

  partial model Example end Example;

  partial function Function end Function;

  partial record Record end Record;

  expandable connector SignalBus end SignalBus;
  expandable connector SignalSubBus end SignalSubBus;

  type TypeReal = Real;
  type TypeInteger = Integer;
  type TypeBoolean = Boolean;
  type TypeString = String;
end Icons;
