# Yellowhammer on English farmland, from White et al. (2023).
analysis: species
name: Yellowhammer
rules: standard

# CALIBRATED: the paper's timing was not available. These four keys were fitted to the three
# clutch initiation periods of its Table 2, and other values fit as well.
first_egg_day: {mean: 144, sd: 9}
build_days: 4
wait_after_failure: 8
wait_after_success: 11

egg_days: 16
nestling_days: 12
daily_survival:
  egg: {logit: 2.876, se: 0.121}
  nestling: {logit: 2.920, se: 0.138}
brood:
  clutch: {log: 1.233, se: 0.050}
  hatch: {logit: 1.599, se: 0.113}
  fledge: {logit: 1.575, se: 0.151}
renesting:
  steps: {1: 1, 103: 0.999, 117: 0.997, 131: 0.992, 145: 0.976, 159: 0.931, 173: 0.817,
          187: 0.594, 201: 0.324, 215: 0.136, 229: 0.049, 243: 0.017, 257: 0.006, 271: 0}
population: {adult_survival: 0.503, first_year_survival: 0.481}
scenarios:
  predator removal:
    daily_survival:
      egg: {logit: 4.386, se: 0.273}
observed:                             # the 386 nests in the authors' file; the paper speaks of 732
  first_eggs: {121: 2, 126: 11, 131: 27, 136: 49, 141: 37, 146: 38, 151: 24, 156: 30, 161: 22,
               166: 19, 171: 22, 176: 16, 181: 25, 186: 15, 191: 15, 196: 13, 201: 10, 206: 4,
               211: 4, 216: 0, 221: 2, 226: 1}
