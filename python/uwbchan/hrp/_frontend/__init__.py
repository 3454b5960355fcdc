"""A receiver's first steps: tuning, resampling, and notching tones out."""
