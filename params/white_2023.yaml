# White, Stoate, Aebischer, Szczur, Ferrer and Norris (2023).
# For a bird of your own, write a file with only `analysis: white_2023` and `species: my_bird.yaml`.
analysis: white_2023
rules: white2023                      # as the authors' program runs; or standard
redstart: species/black_redstart.yaml
yellowhammer: species/yellowhammer.yaml

# The two simplified re-nesting functions. The empirical ones are in the species files.
redstart_steps:
  high: {steps: {1: 1, 171: 0}}
  low: {steps: {1: 0.4434783, 202: 0}}
yellowhammer_steps:
  high: {steps: {1: 1, 190: 0}}
  low: {steps: {1: 0.685, 226: 0}}

deterministic: {young_per_success: 2.76, attempts: 2.52}      # the Yellowhammer, Table 1
females: 10000                        # the paper's sample
seed: 1

# Ours, not the paper's: other plausible values for the Yellowhammer's calibrated timing.
sweep:
  first_egg_mean: [136, 140, 144, 148]
  first_egg_sd: [6, 9, 12]
  build_days: [2, 4, 6]
  wait_after_failure: [4, 8, 12]
  wait_after_success: [7, 11, 15]
