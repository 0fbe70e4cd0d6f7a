within Modelica.Blocks;
package Icons "Empty classes, since drawings are not read"
  partial block Block end Block;
  partial block BooleanBlock end BooleanBlock;
  partial block DiscreteBlock end DiscreteBlock;
  partial block IntegerBlock end IntegerBlock;
  partial block PartialBooleanBlock end PartialBooleanBlock;
end Icons;
