# The inputs behind the published claims. A run with any others makes no claim on its paper.
mayfield_1961:
  incubation:
    days: 14
    exposure: 878
    losses: {destroyed: 19, deserted: 16}
  nestling:
    days: 9
    exposure: 735
    losses: {destroyed: 19, deserted: 3}
  eggs: {exposure: 3181, losses: 6}
  hatching: {eggs: 182, hatched: 142}
green_1977:
  nest_days: 20
  young_risk: 0.2
  adult_risk: 0.02
  adult_nests: 100
  young_nests: [0, 100, 200, 300, 400]
donovan_2008:
  rules: donovan2008
  nest_success: 0.4
  young_per_success: 2
  max_broods: [1, 2, 3]
  max_attempts: 3
  max_brood_size: 3
  success_range: [0, 1]
  success_step: 0.01
  young_step: 0.5
  young_patterns:
  - [2, 2, 2]
  - [3, 2, 1]
  - [1, 2, 3]
white_2023:
  species: null
  rules: white2023
  redstart:
    first_egg_day: {mean: 129, sd: 10}
    build_days: {min: 5, max: 10}
    egg_days: 17
    nestling_days: 17
    wait_after_failure: 13
    wait_after_success: 10
    daily_survival: {egg: 0.993, nestling: 0.993}
    brood: {clutch: 4.7, hatch: 0.961, fledge: 0.961}
    renesting:
      steps: {1: 0.55555556, 141: 0.64285714, 152: 0.64367816, 162: 0.55555556, 172: 0.46666667, 182: 0.375,
        192: 0.08888889, 202: 0}
  yellowhammer:
    first_egg_day: {mean: 144, sd: 9}
    build_days: 4
    wait_after_failure: 8
    wait_after_success: 11
    egg_days: 16
    nestling_days: 12
    daily_survival:
      egg: {logit: 2.876, se: 0.121}
      nestling: {logit: 2.92, se: 0.138}
    brood:
      clutch: {log: 1.233, se: 0.05}
      hatch: {logit: 1.599, se: 0.113}
      fledge: {logit: 1.575, se: 0.151}
    renesting:
      steps: {1: 1, 103: 0.999, 117: 0.997, 131: 0.992, 145: 0.976, 159: 0.931, 173: 0.817, 187: 0.594,
        201: 0.324, 215: 0.136, 229: 0.049, 243: 0.017, 257: 0.006, 271: 0}
    population: {adult_survival: 0.503, first_year_survival: 0.481}
    scenarios:
      predator removal:
        daily_survival:
          egg: {logit: 4.386, se: 0.273}
  redstart_steps:
    high:
      steps: {1: 1, 171: 0}
    low:
      steps: {1: 0.4434783, 202: 0}
  yellowhammer_steps:
    high:
      steps: {1: 1, 190: 0}
    low:
      steps: {1: 0.685, 226: 0}
  deterministic: {young_per_success: 2.76, attempts: 2.52}
etterson_2011:                        # It has no numbers to score. These are its notebook's own.
  species: species/yellowhammer.yaml
  females: 100000
study_plan:                           # No paper either. These are its notebook's own.
  days: 26
  nest_success: [0.3, 0.45]
  nests: [50, 100, 200, 400]
  visit_gap: [3, 7]
  latest_found: 15
  wanted_power: 0.8
  wanted_se: 0.05
