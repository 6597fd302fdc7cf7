"""The problems on which the default is set against every named method, and the estimates against measurements."""
