"""Tables from no known app, whose columns and units have to be inferred."""
