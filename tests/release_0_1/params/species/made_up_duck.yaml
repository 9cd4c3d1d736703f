# MADE UP: a dabbling duck. The young leave at hatching, and a hen raises one brood at most.
analysis: species
name: Made-up duck
made_up: true
first_egg_day: {mean: 25 April, sd: 9}
build_days: 3
egg_days: 35
nestling_days: 0
wait_after_failure: 5
wait_after_success: 0
daily_survival: {value: 0.955, se: 0.003}
brood:
  clutch: {by_date: {15 April: {value: 10.5, se: 0.2}, 30 June: {value: 7, se: 0.3}}}
  hatch: {value: 0.92, se: 0.01}
  independence: {value: 0.40, se: 0.04}       # ducklings that live to fly
count_young_at: independence
renesting:
  logistic: {midpoint: 5 June, width: 8, peak: 0.9}
  by_attempt: [1, 0.8, 0.5]
max_attempts: 4
max_broods: 1
female_daily_survival: {value: 0.997, se: 0.0005}
population:
  adult_survival: {value: 0.58, se: 0.02}
  first_year_survival: {value: 0.60, se: 0.03}
  first_year_from: independence
age_classes:
  yearling: {share: 0.4, breeding_propensity: 0.85, first_egg_day: {mean: 4 May}}
  older: {share: 0.6}
scenarios:
  nesting cover: {daily_survival: {risk_multiplier: 0.7}}
  better wetlands: {brood: {independence: {value: 0.5, se: 0.04}}}
