"""The words for the stages of a nest. Those on one line are one stage."""

STAGES = {
    "egg": ["egg eggs", "laying lay", "incubation incubating incubate incub inc"],
    "nestling": ["nestling nestlings chick chicks young", "brood brooding", "feeding", "hatched"],
}
STAGE_OF = {word: stage for stage, lines in STAGES.items() for word in " ".join(lines).split()}
SAME_STAGE = {w: line.split() for lines in STAGES.values() for line in lines for w in line.split()}
