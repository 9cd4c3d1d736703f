"""What exists only to reproduce one paper. Each module or folder is named after its paper."""
