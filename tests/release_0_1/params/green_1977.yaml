# The example of Green (1977): young birds' nests are added to a fixed number of adults' nests.
analysis: green_1977
nest_days: 20
young_risk: 0.2                       # daily risk of failure
adult_risk: 0.02
adult_nests: 100
young_nests: [0, 100, 200, 300, 400]

# Ours, not the paper's: made-up studies that check his equation and his test.
simulation: {nests: 200, studies: 2000}
seed: 1
