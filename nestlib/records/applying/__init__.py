"""The second step of reading: from a table and a settled `Reading`, to `NestRecords`."""
