within Modelica;
package Utilities "Helpers that need no external code"
  package Files
    function loadResource "The name of a file. The tables read a modelica:// address themselves, so it stays as it is"
      input String uri;
      output String fileReference;
    algorithm
      fileReference := uri;
    end loadResource;
  end Files;
end Utilities;
