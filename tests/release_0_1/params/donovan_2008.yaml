# The three imaginary species of Donovan, Danforth and Shustack (2008).
analysis: donovan_2008
rules: donovan2008                    # for a real species, use: standard
nest_success: 0.4                     # S
young_per_success: 2                  # y
max_broods: [1, 2, 3]                 # J; one species for each
max_attempts: 3                       # K; above 5, add: method: sample
max_brood_size: 3                     # B
success_range: [0, 1]                 # what any one attempt's success may be
success_step: 0.01
young_step: 0.5
young_patterns: [[2, 2, 2], [3, 2, 1], [1, 2, 3]]     # young at each attempt; null picks three
