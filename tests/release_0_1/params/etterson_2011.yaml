# One species through the four kinds of model that Etterson et al. (2011) review.
analysis: etterson_2011
species: species/yellowhammer.yaml
females: 100000                       # for the individual-based model
seed: 1
