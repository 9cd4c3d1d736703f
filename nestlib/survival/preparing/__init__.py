"""From records as they were read to a `Study`. Start at `prepare`, which calls the others.

Only this folder asks how the nests were monitored.
"""
