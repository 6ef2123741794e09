"""How often the findings are right: `CHECK_DATA`, the advice on partitioning, and age bins."""

import argparse
import logging
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import qqarray as qq
from benchmarks.pages import fill, markdown
from benchmarks.populations.sources import real

MODELS = ["local", "boxcox", "nonparametric"]
SLIPS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "× 10": lambda x: x * 10,
    "÷ 10": lambda x: x / 10,
    "A sign": np.negative,
    "−999": lambda x: np.full_like(x, -999),
}
NARROW = 0.15  # the coefficient of variation
SAMPLES, PARTITION_SAMPLES, BIN_SAMPLES, DROPPED = 200, 40, 10, 5
MISJUDGED, SUITED = 0.041, 0.032  # Lahti's bounds on a group's share beyond a pooled limit


def checked(x: np.ndarray, model: str) -> np.ndarray:
    table = qq.reference_table(pd.DataFrame(x).add_prefix("x"), model=model, literal=True)
    return table["status"].str.contains("CHECK_DATA").to_numpy()


def alarm_table(adults: Path) -> str:
    rng, populations, rows = np.random.default_rng(0), real(adults).values(), []
    for n in [120, 500]:
        drawn = [population.draw(rng, (n, SAMPLES)) for population in populations]
        is_narrow = np.repeat([x.std() < NARROW * x.mean() for x in drawn], SAMPLES)
        x = np.hstack(drawn)
        cases = [x, *(np.vstack([slip(x[:1]), x[1:]]) for slip in SLIPS.values())]
        found = {model: [checked(case, model) for case in cases] for model in MODELS}
        is_alike = all(np.array_equal(found[model], found["local"]) for model in MODELS)
        for model in ["local"] if is_alike else MODELS:
            for name, chosen in [("narrow", is_narrow), ("all", np.ones_like(is_narrow))]:
                shares = [f"{each[chosen].mean():.1%}" for each in found[model]]
                rows.append([n, "All three" if is_alike else model, name, *shares])
    return markdown(["n", "Models", "Analytes", "Untouched", *SLIPS], rows)


def _pairs(adults: pd.DataFrame) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The sexes; the younger and the older of each sex; and each sex against itself."""
    women, men = (group for _, group in adults.groupby("sex"))
    groups = [(women, men)] + [(g[g.age < 40], g[g.age >= 40]) for g in (women, men)]
    for first, second in [*groups, (women, women), (men, men)]:
        for name in adults.columns.drop(["sex", "age"]):
            yield first[name].dropna().to_numpy(), second[name].dropna().to_numpy()


def _worst_share(a: np.ndarray, b: np.ndarray) -> float:
    """Beyond a pooled limit, in either group. Results on the limit share what is left of a tail."""
    shares = []
    for sign in (1, -1):
        levels = np.unique(sign * np.r_[a, b])
        below = [np.searchsorted(np.sort(sign * x), levels, "right") / len(x) for x in (a, b)]
        pooled = np.r_[0, np.mean(below, axis=0)]
        shares += [np.interp(0.025, pooled, np.r_[0, each]) for each in below]
    return max(shares)


def partition_table(adults: pd.DataFrame) -> str:
    rng, pairs, rows = np.random.default_rng(0), list(_pairs(adults)), []
    worst = np.repeat([_worst_share(*pair) for pair in pairs], PARTITION_SAMPLES)
    apart, alike = worst >= MISJUDGED, worst <= SUITED
    for n in [120, 500]:
        shape = n, PARTITION_SAMPLES
        x = np.hstack([np.vstack([rng.choice(each, shape) for each in pair]) for pair in pairs])
        frame = pd.DataFrame(x).add_prefix("x").assign(group=np.repeat(["a", "b"], n))
        table = qq.reference_table(frame, by="group", literal=True).query("group == 'a'")
        either = (table["partition"] == "separate") | (table["partition_lahti"] == "separate")
        verdicts = {
            "`partition_advice`": table["partition_advice"],
            "Harris-Boyd alone": table["partition"],
            "Lahti alone": table["partition_lahti"],
            "Either says separate": np.where(either, "separate", "pool"),
        }
        for name, words in verdicts.items():
            separate, pool = np.asarray(words == "separate"), np.isin(words, ["pool", "combine"])
            shares = [separate[apart], pool[apart], pool[alike], separate[alike]]
            right, wrong = (shares[i].sum() + shares[i + 2].sum() for i in (0, 1))
            cells = [f"{each.mean():.0%}" for each in shares]
            rows.append([n, name, *cells, f"{right / (right + wrong):.0%}"])
    header = ["n a group", "Rule", "Differ: separate", "Differ: pool", "Alike: pool"]
    counts = (int(each.sum()) // PARTITION_SAMPLES for each in (apart, alike, ~apart & ~alike))
    lead = (
        "{} pairs differ and {} are alike. The other {} lie between, where either advice will do."
    )
    table = markdown([*header, "Alike: separate", "Right, if decided"], rows)
    return f"{lead.format(*counts)}\n\n{table}"


def _at_ages(bins: pd.DataFrame, ages: np.ndarray) -> pd.DataFrame:
    return bins.iloc[np.searchsorted(bins["age_from"], ages, "right") - 1]


def _moves_too_far(sample: pd.DataFrame, bins: pd.DataFrame, row: int) -> np.ndarray:
    """For each other subject, whether a limit at that age moves by more than its CI's width."""
    rest = sample.drop(sample.index[row])
    before, after = (_at_ages(each, rest["age"]) for each in (bins, _bins(rest)))
    moved = np.zeros(len(rest), dtype=bool)
    for end in ["lower", "upper"]:
        width = (before[f"{end}_ci_high"] - before[f"{end}_ci_low"]).to_numpy()
        moved |= np.abs(after[end].to_numpy() - before[end].to_numpy()) > width
    return moved


def _bins(sample: pd.DataFrame) -> pd.DataFrame:
    return qq.reference_table(sample[["age", "value"]], age="age", literal=True)


def bin_sentence(populations: list[pd.DataFrame], what: str) -> str:
    rng, tables, moves = np.random.default_rng(0), [], []
    for people in populations:
        for _ in range(BIN_SAMPLES):
            sample = people.sample(300, random_state=rng)
            bins, others = _bins(sample), people.drop(sample.index)
            flagged = []
            for each in bins.itertuples():
                own = others["value"][others["age"].between(each.age_from, each.age_to, "left")]
                flagged.append(1 - own.between(each.lower_reported, each.upper_reported).mean())
            tables.append(bins.assign(flagged=flagged))
            moves += [_moves_too_far(sample, bins, row).any() for row in range(DROPPED)]
    bins = pd.concat(tables)
    is_ok = bins["status"] == "OK"
    return (
        f"On {what}, samples of 300 get {len(bins) / len(tables):.1f} bins, and {is_ok.mean():.0%} "
        f"of those are `OK`. Of these, {(bins['flagged'][is_ok] > 0.1).mean():.1%} flag over 10% "
        f"of the other people of their ages. Leaving out one result moves some limit by more than "
        f"its CI's width in {sum(moves)} of {len(moves):,} trials."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.findings", description=__doc__)
    parser.add_argument("adults", type=Path, help="a CSV with sex, age and a column per analyte")
    parser.add_argument("by_age", type=Path, help="a CSV with analyte, sex, age and value")
    given = parser.parse_args()
    logging.getLogger("qqarray").setLevel(logging.ERROR)
    adults, by_age = pd.read_csv(given.adults), pd.read_csv(given.by_age).query("age >= 12")
    long = adults.melt(["sex", "age"], var_name="analyte").dropna()
    sentences = [
        bin_sentence([group for _, group in table.groupby(["analyte", "sex"])][::step], what)
        for table, step, what in [
            (by_age, 1, "6 NHANES sets of ages 12 to 79"),
            (long, 3, "22 sets of NHANES adults"),
        ]
    ]
    fill("curves.md", {"bins": "\n\n".join(sentences)})
    fill("findings.md", {"alarms": alarm_table(given.adults), "partition": partition_table(adults)})


if __name__ == "__main__":
    main()
