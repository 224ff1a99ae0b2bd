"""The steps that each sample takes, from the sensors' axes to the vibration pin."""
