# Kirtland's Warbler nests without cowbirds, from Mayfield (1961). Exposure is in nest-days.
analysis: mayfield_1961
incubation: {days: 14, exposure: 878, losses: {destroyed: 19, deserted: 16}}
nestling: {days: 9, exposure: 735, losses: {destroyed: 19, deserted: 3}}
eggs: {exposure: 3181, losses: 6}     # egg-days, and eggs lost from nests that lived on
hatching: {eggs: 182, hatched: 142}

# Ours, not the paper's: made-up studies that show the bias of finding nests late.
simulation: {nests: 200, studies: 2000, unfinished: 0.3}
seed: 1
