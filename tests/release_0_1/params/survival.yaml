# Nest survival from a log of visits. These records are MADE UP: point `records` at your own.
analysis: survival
name: Made-up songbird
made_up: true
records: records/made_up_nests.csv
model: [1, stage, stage + Time, stage + Time + habitat, stage + Time + habitat + height]
days: {egg: 15, nestling: 11}         # or one number, from first egg to fledging
by: habitat
seed: 1
