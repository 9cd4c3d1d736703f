"""Read the input, run the models, check them, and return one result for every front end."""
