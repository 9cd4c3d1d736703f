"""The forms, which make a report with no code, and the explorers, which have sliders."""
