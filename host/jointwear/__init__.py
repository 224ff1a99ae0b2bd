"""Joint angles and loads from wearable sensors."""
