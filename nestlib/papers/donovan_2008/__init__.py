"""Donovan et al. (2008): every fecundity that fits a nest success, when birds are unmarked."""
