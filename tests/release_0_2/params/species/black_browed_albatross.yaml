# Black-browed Albatross at Kerguelen. The vital rates are from Carneiro et al. (2020), Journal of
# Applied Ecology 57: 514-525. No errors are entered for them, so there are no intervals.
analysis: species
name: Black-browed Albatross
remarks:
  - >-
    Juvenile survival is applied here in every year before breeding. The authors' matrix has no
    deaths in the first year, so its lambda is higher, about 0.986.

# GUESSED, not from that paper. With one attempt a year, timing changes neither young nor lambda.
guessed: [first_egg_day, build_days, egg_days, nestling_days, wait_after_failure, wait_after_success]
first_egg_day: {mean: 22 October, sd: 4}
build_days: 10
egg_days: 68
nestling_days: 118
wait_after_failure: 0
wait_after_success: 0

nest_success: 0.763                 # breeding success, from egg to fledging
brood: {young: 1}
renesting: 0                        # a lost egg is not replaced
breeding_propensity: 0.818          # breeding frequency
population:
  adult_survival: 0.910
  first_year_survival: 0.843        # their juvenile survival
  immature_survival: 0.843
  first_breeding_age: 10
scenarios:
  # MADE UP, to show a comparison.
  a fifth fewer adult deaths: {population: {adult_survival: 0.928}}
  a fifth fewer failed nests: {nest_success: 0.810}
