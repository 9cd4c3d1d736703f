"""For teaching: labs whose exercises check themselves, their handouts, and marking."""
