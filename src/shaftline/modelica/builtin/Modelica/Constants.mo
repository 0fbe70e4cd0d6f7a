within Modelica;
package Constants "Constants of mathematics and nature, with the values of version 4.0"
  final constant Real pi = 3.141592653589793;
  final constant Real e = 2.718281828459045;
  final constant Real gamma = 0.5772156649015329 "The Euler-Mascheroni constant";
  final constant Real D2R = pi/180 "Radians in a degree";
  final constant Real R2D = 180/pi "Degrees in a radian";

  final constant Real eps = 1e-15 "A number that hardly changes 1 when it is added";
  final constant Real small = 1e-60 "Stands for the least positive number";
  final constant Real inf = 1e60 "Stands for infinity";
  final constant Integer Integer_inf = 2147483647 "The greatest integer";

  final constant Real g_n(unit = "m/s2") = 9.80665 "Standard gravity";
  final constant Real T_zero(unit = "degC") = -273.15 "Absolute zero";
  final constant Real c(unit = "m/s") = 299792458 "The speed of light";
  final constant Real h(unit = "J.s") = 6.62607015e-34 "Planck's constant";
  final constant Real k(unit = "J/K") = 1.380649e-23 "Boltzmann's constant";
  final constant Real q(unit = "C") = 1.602176634e-19 "The charge of a proton";
  final constant Real N_A(unit = "1/mol") = 6.02214076e23 "Avogadro's constant";
  final constant Real G(unit = "m3/(kg.s2)") = 6.6743e-11 "The constant of gravitation";
  final constant Real F(unit = "C/mol") = N_A*q "Faraday's constant";
  final constant Real R(unit = "J/(mol.K)") = N_A*k "The gas constant";
  final constant Real sigma(unit = "W/(m2.K4)") = 5.670374419184431e-8 "The Stefan-Boltzmann constant";
  final constant Real mu_0(unit = "N/A2") = 1.25663706212e-6 "The permeability of vacuum";
  final constant Real mue_0(unit = "N/A2") = mu_0 "Its name in version 3.2";
  final constant Real epsilon_0(unit = "F/m") = 1/(mu_0*c^2) "The permittivity of vacuum";
end Constants;
