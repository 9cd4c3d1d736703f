# Black Redstart in the Swiss Alps. Field data: Weggler (2006). Inputs: the model file of White et al. (2023).
analysis: species
name: Black Redstart
rules: standard
first_egg_day: {mean: 129, sd: 10}
build_days: {min: 5, max: 10}
egg_days: 17
nestling_days: 17
wait_after_failure: 13
wait_after_success: 10
daily_survival: {egg: 0.993, nestling: 0.993}
brood: {clutch: 4.7, hatch: 0.961, fledge: 0.961}
renesting:
  steps: {1: 0.55555556, 141: 0.64285714, 152: 0.64367816, 162: 0.55555556, 172: 0.46666667,
          182: 0.375, 192: 0.08888889, 202: 0}
observed:
  first_eggs: {101: 2, 111: 55, 121: 112, 131: 54, 141: 16, 152: 37, 162: 47, 172: 38, 182: 15,
               192: 9, 202: 1}
  last_day: 212
  first_eggs_by_attempt:
    - [2, 55, 112, 54, 7, 4, 2, 1, 0, 0, 0]
    - [0, 0, 0, 0, 2, 21, 40, 33, 9, 3, 0]
    - [0, 0, 0, 0, 0, 0, 0, 0, 6, 2, 0]
  attempts: {1: 94, 2: 111, 3: 21}    # the percentages of White et al.'s Table 2, of 226 females
