"""Finding how the sensors are strapped on. Loaded only for a wearer with `axes: sensor`."""
