"""The sources that a report's methods can cite, under the short form by which they are cited."""

import re

REFERENCES = {
    "Arnold 2010": "Arnold, T. W. (2010). Uninformative parameters and model selection using"
    " Akaike's Information Criterion. Journal of Wildlife Management 74: 1175-1178.",
    "Burnham and Anderson 2002": "Burnham, K. P. and Anderson, D. R. (2002). Model Selection and"
    " Multimodel Inference: A Practical Information-Theoretic Approach. 2nd edition. Springer,"
    " New York.",
    "Caswell 2001": "Caswell, H. (2001). Matrix Population Models: Construction, Analysis, and"
    " Interpretation. 2nd edition. Sinauer, Sunderland, Massachusetts.",
    "Dinsmore et al. 2002": "Dinsmore, S. J., White, G. C. and Knopf, F. L. (2002). Advanced"
    " techniques for modeling avian nest survival. Ecology 83: 3476-3488.",
    "Donovan et al. 2008": "Donovan, T. M., Danforth, C. M. and Shustack, D. P. (2008). Predicting"
    " annual fecundity from nest success.",
    "Green 1977": "Green, R. F. (1977). Do more birds produce fewer young? A comment on Mayfield's"
    " measure of nest success. Wilson Bulletin.",
    "Horvitz and Thompson 1952": "Horvitz, D. G. and Thompson, D. J. (1952). A generalization of"
    " sampling without replacement from a finite universe. Journal of the American Statistical"
    " Association 47: 663-685.",
    "Ionides 2008": "Ionides, E. L. (2008). Truncated importance sampling. Journal of"
    " Computational and Graphical Statistics 17: 295-311.",
    "Lewontin and Cohen 1969": "Lewontin, R. C. and Cohen, D. (1969). On population growth in a"
    " randomly varying environment. Proceedings of the National Academy of Sciences 62: 1056-1060.",
    "Liu and Pierce 1994": "Liu, Q. and Pierce, D. A. (1994). A note on Gauss-Hermite quadrature."
    " Biometrika 81: 624-629.",
    "Mayfield 1961": "Mayfield, H. (1961). Nesting success calculated from exposure. Wilson"
    " Bulletin 73: 255-261.",
    "Shaffer 2004": "Shaffer, T. L. (2004). A unified approach to analyzing nest success. Auk 121:"
    " 526-540.",
    "White et al. 2023": "White, P. J. C., Stoate, C., Aebischer, N. J., Szczur, J., Ferrer, L. and"
    " Norris, K. (2023). Choice of model and re-nesting probability function influences behaviour"
    " of avian seasonal productivity models and their demographic predictions. Ibis 166:"
    " 455-471 (online in 2023; the volume is that of 2024). doi:10.1111/ibi.13267.",
    "Zou and Donner 2008": "Zou, G. Y. and Donner, A. (2008). Construction of confidence limits"
    " about effect measures: a general approach. Statistics in Medicine 27: 1693-1702.",
}


def cited_in(text: str) -> list[str]:
    """The references of a text, in alphabetical order."""
    plain = re.sub(r"\((?=\d{4})", "", text)  # "Green (1977)" is cited as "Green 1977".
    return [full for short, full in REFERENCES.items() if short in plain]
