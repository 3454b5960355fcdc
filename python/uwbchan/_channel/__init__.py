"""What users hold and name: the classes, their settings, scenarios and models."""
