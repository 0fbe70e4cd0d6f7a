within Modelica.Blocks;
package Routing "Joining, splitting and choosing signals"
  model RealPassThrough "Its input, unchanged"
    Interfaces.RealInput u;
    Interfaces.RealOutput y = u;
  end RealPassThrough;

  block Replicator "Copies of its input"
    parameter Integer nout = 1;
    Interfaces.RealInput u;
    Interfaces.RealOutput y[nout] = fill(u, nout);
  end Replicator;

  model IntegerPassThrough "Its input, unchanged"
    Interfaces.IntegerInput u;
    Interfaces.IntegerOutput y = u;
  end IntegerPassThrough;

  block IntegerReplicator "Copies of its input"
    parameter Integer nout = 1;
    Interfaces.IntegerInput u;
    Interfaces.IntegerOutput y[nout] = fill(u, nout);
  end IntegerReplicator;

  model BooleanPassThrough "Its input, unchanged"
    Interfaces.BooleanInput u;
    Interfaces.BooleanOutput y = u;
  end BooleanPassThrough;

  block BooleanReplicator "Copies of its input"
    parameter Integer nout = 1;
    Interfaces.BooleanInput u;
    Interfaces.BooleanOutput y[nout] = fill(u, nout);
  end BooleanReplicator;

  block ExtractSignal "Some elements of a vector"
    extends Interfaces.MIMO;
    parameter Integer extract[nout] = 1:nout "Their indices";
  equation
    y = u[extract];
  end ExtractSignal;

  block Extractor "The element of a vector that a signal chooses"
    extends Interfaces.MISO;
    Interfaces.IntegerInput index;
    parameter Boolean allowOutOfRange = false "Whether the index may be outside the vector";
    parameter Real outOfRangeValue = 1e10 "The output then";
  equation
    assert(allowOutOfRange or index >= 1 and index <= nin, "the index is outside the vector u");
    y = if index < 1 or index > nin then outOfRangeValue else sum(if index == i then u[i] else 0 for i in 1:nin);
  end Extractor;

  block Multiplex "Joins signals into a vector"
    parameter Integer n(min = 0) = 0;
    Interfaces.RealVectorInput u[n];
    Interfaces.RealOutput y[n] = u;
  end Multiplex;

  block DeMultiplex "Splits a vector into signals"
    parameter Integer n(min = 0) = 0;
    Interfaces.RealInput u[n];
    Interfaces.RealVectorOutput y[n] = u;
  end DeMultiplex;

  block Multiplex2 "Joins 2 vectors"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    Interfaces.RealInput u1[n1];
    Interfaces.RealInput u2[n2];
    Interfaces.RealOutput y[n1 + n2];
  equation
    y = cat(1, u1, u2);
  end Multiplex2;

  block DeMultiplex2 "Splits a vector into 2"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    Interfaces.RealInput u[n1 + n2];
    Interfaces.RealOutput y1[n1];
    Interfaces.RealOutput y2[n2];
  equation
    cat(1, y1, y2) = u;
  end DeMultiplex2;

  block Multiplex3 "Joins 3 vectors"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    parameter Integer n3 = 1;
    Interfaces.RealInput u1[n1];
    Interfaces.RealInput u2[n2];
    Interfaces.RealInput u3[n3];
    Interfaces.RealOutput y[n1 + n2 + n3];
  equation
    y = cat(1, u1, u2, u3);
  end Multiplex3;

  block DeMultiplex3 "Splits a vector into 3"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    parameter Integer n3 = 1;
    Interfaces.RealInput u[n1 + n2 + n3];
    Interfaces.RealOutput y1[n1];
    Interfaces.RealOutput y2[n2];
    Interfaces.RealOutput y3[n3];
  equation
    cat(1, y1, y2, y3) = u;
  end DeMultiplex3;

  block Multiplex4 "Joins 4 vectors"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    parameter Integer n3 = 1;
    parameter Integer n4 = 1;
    Interfaces.RealInput u1[n1];
    Interfaces.RealInput u2[n2];
    Interfaces.RealInput u3[n3];
    Interfaces.RealInput u4[n4];
    Interfaces.RealOutput y[n1 + n2 + n3 + n4];
  equation
    y = cat(1, u1, u2, u3, u4);
  end Multiplex4;

  block DeMultiplex4 "Splits a vector into 4"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    parameter Integer n3 = 1;
    parameter Integer n4 = 1;
    Interfaces.RealInput u[n1 + n2 + n3 + n4];
    Interfaces.RealOutput y1[n1];
    Interfaces.RealOutput y2[n2];
    Interfaces.RealOutput y3[n3];
    Interfaces.RealOutput y4[n4];
  equation
    cat(1, y1, y2, y3, y4) = u;
  end DeMultiplex4;

  block Multiplex5 "Joins 5 vectors"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    parameter Integer n3 = 1;
    parameter Integer n4 = 1;
    parameter Integer n5 = 1;
    Interfaces.RealInput u1[n1];
    Interfaces.RealInput u2[n2];
    Interfaces.RealInput u3[n3];
    Interfaces.RealInput u4[n4];
    Interfaces.RealInput u5[n5];
    Interfaces.RealOutput y[n1 + n2 + n3 + n4 + n5];
  equation
    y = cat(1, u1, u2, u3, u4, u5);
  end Multiplex5;

  block DeMultiplex5 "Splits a vector into 5"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    parameter Integer n3 = 1;
    parameter Integer n4 = 1;
    parameter Integer n5 = 1;
    Interfaces.RealInput u[n1 + n2 + n3 + n4 + n5];
    Interfaces.RealOutput y1[n1];
    Interfaces.RealOutput y2[n2];
    Interfaces.RealOutput y3[n3];
    Interfaces.RealOutput y4[n4];
    Interfaces.RealOutput y5[n5];
  equation
    cat(1, y1, y2, y3, y4, y5) = u;
  end DeMultiplex5;

  block Multiplex6 "Joins 6 vectors"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    parameter Integer n3 = 1;
    parameter Integer n4 = 1;
    parameter Integer n5 = 1;
    parameter Integer n6 = 1;
    Interfaces.RealInput u1[n1];
    Interfaces.RealInput u2[n2];
    Interfaces.RealInput u3[n3];
    Interfaces.RealInput u4[n4];
    Interfaces.RealInput u5[n5];
    Interfaces.RealInput u6[n6];
    Interfaces.RealOutput y[n1 + n2 + n3 + n4 + n5 + n6];
  equation
    y = cat(1, u1, u2, u3, u4, u5, u6);
  end Multiplex6;

  block DeMultiplex6 "Splits a vector into 6"
    parameter Integer n1 = 1;
    parameter Integer n2 = 1;
    parameter Integer n3 = 1;
    parameter Integer n4 = 1;
    parameter Integer n5 = 1;
    parameter Integer n6 = 1;
    Interfaces.RealInput u[n1 + n2 + n3 + n4 + n5 + n6];
    Interfaces.RealOutput y1[n1];
    Interfaces.RealOutput y2[n2];
    Interfaces.RealOutput y3[n3];
    Interfaces.RealOutput y4[n4];
    Interfaces.RealOutput y5[n5];
    Interfaces.RealOutput y6[n6];
  equation
    cat(1, y1, y2, y3, y4, y5, y6) = u;
  end DeMultiplex6;
end Routing;
