"""The workbook's machinery: a notebook's inputs, the runner, reports and the scorecard."""
