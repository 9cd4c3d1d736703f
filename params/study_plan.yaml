# How many nests do I need? These numbers are an example. Replace them with your own.
analysis: study_plan
days: 26                              # that a nest must last
nest_success: [0.3, 0.45]             # two groups to compare, or one value to estimate
nests: [50, 100, 200, 400]            # found in each group; the first is also simulated
visit_gap: [3, 7]                     # days between visits; the answer is for the first
latest_found: 15                      # nests are found at ages from 0 to this

wanted_power: 0.8                     # the chance of detecting the difference
wanted_se: 0.05                       # the standard error of the first group's nest success

studies: 2000                         # simulated, to check the calculation
seed: 1
