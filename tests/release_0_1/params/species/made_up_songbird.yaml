# MADE UP: a songbird that hosts a brood parasite, with survival fitted from (made-up) records.
analysis: species
name: Made-up songbird
made_up: true
first_egg_day: {mean: 12 May, sd: 7}
build_days: {min: 3, max: 6}
egg_days: 15
nestling_days: 11
wait_after_failure: 4
wait_after_success: 12
daily_survival:
  records: ../records/made_up_nests.csv
  model: [stage, stage + Time]
  except_causes: abandoned                    # `parasitism` models these losses
brood:
  clutch: {value: 3.9, se: 0.07}
  hatch: {value: 0.91, se: 0.015}
  fledge: {value: 0.92, se: 0.015}
parasitism:
  daily_risk: {value: 0.07, se: 0.01}
  first_age: 0
  last_age: 5
  abandon: {value: 0.3, se: 0.05}
  young_kept: {value: 0.4, se: 0.06}
renesting:
  marked_females: ../records/made_up_females.csv
max_attempts: 5
max_broods: 2
population:
  adult_survival: {value: 0.58, se: 0.025}
  first_year_survival: {value: 0.30, se: 0.03}
observed:
  attempts: {1: 6, 2: 33, 3: 16, 4: 4, 5: 1}
scenarios:
  parasites trapped: {parasitism: {daily_risk: 0.01}}
  a quarter less predation: {daily_survival: {risk_multiplier: 0.75}}
