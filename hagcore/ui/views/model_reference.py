"""The model's graph and equations, and the glossary."""

import streamlit as st

from hagcore.model.parameters import QUANTITIES
from hagcore.report.table import Table
from hagcore.ui.widgets.elements import show_table

_GRAPH = """
digraph {
    bgcolor=transparent; nodesep=0.5; ranksep=0.4
    node [shape=box, style="rounded,filled", fontname="sans-serif", fontcolor="#1d2330", color="#7F8896"]
    edge [color="#7F8896", fontcolor="#7F8896", fontname="sans-serif"]
    copula [label="Gumbel copula θ", fillcolor="#f6dca4"]
    node [fillcolor="#ddd5f5"]
    wf [label="Frequency shock"]; ws [label="Severity shock"]; z [label="Stress Z"]
    node [fillcolor="#e3e6eb"]
    n [label="Number of losses N"]; y [label="Size of each loss"]; s [label="Annual loss S"]
    copula -> wf; copula -> ws; wf -> z; z -> z [label=" persistence φ"]; z -> n [label=" α"]
    n -> n [label=" excitation η, κ"]; ws -> y [label=" βs"]; n -> s; y -> s
}
"""
_EQUATIONS = {
    "Two shocks a year, tied in their upper tails": r"(W^f_t, W^s_t) \sim \text{Gumbel}(\theta),\ \text{each } N(0,1)",
    "Stress persists": r"Z_t = \phi Z_{t-1} + W^f_t",
    "Stress and past losses set the count": (
        r"N_t \sim \text{Poisson}\Big(e^{\mu_\lambda + \alpha Z_t} + \eta \sum_{s<t} N_s e^{-\kappa (t-s)}\Big)"
    ),
    "The severity shock sets the scale of each excess": (
        r"Y_{t,i} \sim \text{GPD}\big(e^{\mu_\sigma + "
        r"\beta_s W^s_t},\ \xi\big)"
    ),
    "The annual loss adds them up": r"S_t = \textstyle\sum_{i=1}^{N_t} (u + Y_{t,i})",
}
_TERMS = {
    "By draw": "A figure at each posterior draw's own parameters, summed up by its median and 94% interval.",
    "Copula": "The part of a joint distribution that says how two quantities move together.",
    "CVaR": "Conditional value at risk, or expected shortfall: the mean annual loss in the years that pass VaR.",
    "Divergence": "A step on which the sampler lost its way. More than a few mean that it may have missed something.",
    "ESS": "Effective sample size: how many independent draws the chains are worth.",
    "Excess": "The part of a loss above the threshold.",
    "Expected loss": "The mean of the year's loss capped at VaR. It is finite however heavy the tail.",
    "GPD": "The generalised Pareto distribution, which excesses over a high threshold approach.",
    "HDI": "Highest density interval: the narrowest range that holds a given share of the posterior.",
    "Limited CVaR": "CVaR with each year's total cut where it is passed once in a million years. It is always finite.",
    "Long-run year": "The paper's view: a typical year, whatever the state today.",
    "Median year": "The annual loss that half of all years stay below.",
    "Mean loss": "The mean annual loss with no cap. One draw with ξ of 1 or more makes it infinite.",
    "Next year": "The year after the data, starting from its last stress and counts.",
    "Numerical error": "How much a figure would change with another seed. It says nothing about the model being right.",
    "Posterior": "What is believed about the parameters after seeing the data; the prior is the belief before.",
    "Predictive": "A figure of the one loss distribution that pools all posterior draws.",
    "R-hat": "A comparison of the chains. Near 1, they agree.",
    "Threshold u": "The size above which losses are modelled.",
    "Unexpected loss": "VaR less the expected loss.",
    "VaR": "Value at risk: the annual loss that is passed only with the chance that the level leaves.",
}


def show_model() -> None:
    graph, equations = st.columns([2, 3])
    graph.graphviz_chart(_GRAPH, width="stretch")
    for words, equation in _EQUATIONS.items():
        equations.markdown(f"{words}:  \n$\\displaystyle {equation}$")
    st.markdown(
        "The **independent** model keeps one rate and one scale for all years. The **shared "
        "factor** model lets one fresh "
        "shock a year move both. **Hawkes-AR-Gumbel** is the whole graph."
    )


def show_glossary() -> None:
    show_table(Table("Terms", ("Term", "Meaning"), list(_TERMS.items())))
    rows = [(each.label, each.meaning) for each in QUANTITIES.values()]
    show_table(Table("Parameters", ("Parameter", "Meaning"), list(rows)))
