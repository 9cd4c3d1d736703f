# MADE UP: a southern songbird, whose season runs from October to February.
analysis: species
name: Made-up southern songbird
made_up: true
first_egg_day: {mean: 15 October, sd: 12}
build_days: {min: 5, max: 9}
egg_days: 16
nestling_days: 12
wait_after_failure: 6
wait_after_success: 21
daily_survival:
  egg: {by_date: {1 October: {value: 0.97, se: 0.005}, 31 January: {value: 0.94, se: 0.008}}}
  nestling: {value: 0.955, se: 0.006}
brood:
  sizes: {1: 9, 2: 31, 3: 48, 4: 12}          # successful nests with so many fledglings
renesting:
  after_failure: {steps: {1 September: 0.95, 20 December: 0.6, 20 January: 0}}
  after_success: {steps: {1 September: 0.7, 1 December: 0.4, 5 January: 0}}
population:
  adult_survival: {value: 0.68, se: 0.02}
  first_year_survival: {by_date: {1 November: {value: 0.3, se: 0.03}, 1 March: {value: 0.15, se: 0.03}}}
scenarios:
  an early dry summer:
    renesting:
      after_failure: {steps: {1 September: 0.95, 20 December: 0}}
      after_success: {steps: {1 September: 0.7, 1 December: 0}}
