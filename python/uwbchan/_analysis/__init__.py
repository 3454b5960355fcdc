"""Statistics of impulse responses, drawn or measured."""
