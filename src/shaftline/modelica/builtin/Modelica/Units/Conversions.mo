within Modelica.Units;
package Conversions "Functions from SI units to other units, and back"
  import Modelica.Constants.pi;
  import Modelica.Units.NonSI;
  import Modelica.Units.SI;

  function to_unit1
    input Real r;
    output Real result(unit = "1") = r;
  end to_unit1;

  function to_deg
    input SI.Angle radian;
    output NonSI.Angle_deg degree = radian*180/pi;
  end to_deg;

  function from_deg
    input NonSI.Angle_deg degree;
    output SI.Angle radian = degree*pi/180;
  end from_deg;

  function to_rpm
    input SI.AngularVelocity rs;
    output NonSI.AngularVelocity_rpm rpm = rs*30/pi;
  end to_rpm;

  function from_rpm
    input NonSI.AngularVelocity_rpm rpm;
    output SI.AngularVelocity rs = rpm*pi/30;
  end from_rpm;

  function to_Hz
    input SI.AngularVelocity w;
    output SI.Frequency f = w/(2*pi);
  end to_Hz;

  function from_Hz
    input SI.Frequency f;
    output SI.AngularVelocity w = f*2*pi;
  end from_Hz;

  function to_kmh
    input SI.Velocity ms;
    output NonSI.Velocity_kmh kmh = ms*3.6;
  end to_kmh;

  function from_kmh
    input NonSI.Velocity_kmh kmh;
    output SI.Velocity ms = kmh/3.6;
  end from_kmh;

  function to_minute
    input SI.Time s;
    output NonSI.Time_minute minute = s/60;
  end to_minute;

  function from_minute
    input NonSI.Time_minute minute;
    output SI.Time s = minute*60;
  end from_minute;

  function to_hour
    input SI.Time s;
    output NonSI.Time_hour hour = s/3600;
  end to_hour;

  function from_hour
    input NonSI.Time_hour hour;
    output SI.Time s = hour*3600;
  end from_hour;

  function to_day
    input SI.Time s;
    output NonSI.Time_day day = s/86400;
  end to_day;

  function from_day
    input NonSI.Time_day day;
    output SI.Time s = day*86400;
  end from_day;

  function to_cm2
    input SI.Area m2;
    output NonSI.Area_cm cm2 = m2*1e4;
  end to_cm2;

  function from_cm2
    input NonSI.Area_cm cm2;
    output SI.Area m2 = cm2/1e4;
  end from_cm2;

  function to_litre
    input SI.Volume m3;
    output NonSI.Volume_litre litre = m3*1e3;
  end to_litre;

  function from_litre
    input NonSI.Volume_litre litre;
    output SI.Volume m3 = litre/1e3;
  end from_litre;

  function to_bar
    input SI.Pressure Pa;
    output NonSI.Pressure_bar bar = Pa/1e5;
  end to_bar;

  function from_bar
    input NonSI.Pressure_bar bar;
    output SI.Pressure Pa = bar*1e5;
  end from_bar;

  function to_gps
    input SI.MassFlowRate kgps;
    output NonSI.MassFlowRate_gps gps = kgps*1e3;
  end to_gps;

  function from_gps
    input NonSI.MassFlowRate_gps gps;
    output SI.MassFlowRate kgps = gps/1e3;
  end from_gps;

  function to_Wh
    input SI.Energy Joule;
    output NonSI.Energy_Wh WattHour = Joule/3600;
  end to_Wh;

  function from_Wh
    input NonSI.Energy_Wh WattHour;
    output SI.Energy Joule = WattHour*3600;
  end from_Wh;

  function to_kWh
    input SI.Energy J;
    output NonSI.Energy_kWh kWh = J/3.6e6;
  end to_kWh;

  function from_kWh
    input NonSI.Energy_kWh kWh;
    output SI.Energy J = kWh*3.6e6;
  end from_kWh;

  function to_Ah
    input SI.Charge Coulomb;
    output NonSI.ElectricCharge_Ah AmpereHour = Coulomb/3600;
  end to_Ah;

  function from_Ah
    input NonSI.ElectricCharge_Ah AmpereHour;
    output SI.Charge Coulomb = AmpereHour*3600;
  end from_Ah;

  function to_degC
    input SI.Temperature Kelvin;
    output NonSI.Temperature_degC Celsius = Kelvin - 273.15;
  end to_degC;

  function from_degC
    input NonSI.Temperature_degC Celsius;
    output SI.Temperature Kelvin = Celsius + 273.15;
  end from_degC;

  function to_degF
    input SI.Temperature Kelvin;
    output NonSI.Temperature_degF Fahrenheit = Kelvin*1.8 - 459.67;
  end to_degF;

  function from_degF
    input NonSI.Temperature_degF Fahrenheit;
    output SI.Temperature Kelvin = (Fahrenheit + 459.67)/1.8;
  end from_degF;

  function to_degRk
    input SI.Temperature Kelvin;
    output NonSI.Temperature_degRk Rankine = Kelvin*1.8;
  end to_degRk;

  function from_degRk
    input NonSI.Temperature_degRk Rankine;
    output SI.Temperature Kelvin = Rankine/1.8;
  end from_degRk;
end Conversions;
