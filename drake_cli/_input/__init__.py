"""Reading what users write: parameters, settings, tables of points and of degrees of freedom."""
