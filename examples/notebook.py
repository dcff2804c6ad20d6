# %% [markdown]
# # From a mapping to a figure
# How fast does a quenched plate cool? Run this as a script, or cell by cell in a notebook. It writes `quench.png`.

# %%
import matplotlib.pyplot as plt

import heatsweep

study = heatsweep.load_study(
    {
        "title": "A hot bar, quenched on two faces",
        "units": {"length": "mm"},
        "domain": {"x": [0, 40], "y": [0, 20]},
        "parameters": {"h": "2000 W/m2K"},
        "initial": 200,
        "boundaries": {
            "right": {"convection": {"h": "h", "ambient": 20}},
            "top": {"convection": {"h": "h", "ambient": 20}},
            "others": "insulated",
        },
        "time": {"end": 60, "save": {"every": 5}},
        "sweep": {"material": "steel", "resolution": [8, 16, 32], "h": [500, 2000, 8000]},
        "stations": {"core": {"x": 0, "y": 0}},
    }
)
results = heatsweep.solve(study)
print(results)

# %% The tables are DataFrames, with each value's error beside it.
stations = results.table("stations")
print(stations.query("t == 60 and resolution == 32")[["h", "temperature", "error_estimate"]])

# %% The fields of the whole sweep are one Dataset.
fields = results.fields(material="steel", method="auto", resolution=32)
spread = fields.u.max(["x", "y"]) - fields.u.min(["x", "y"])

# %% heatsweep's figures go into your own axes, beside your own plots.
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
spread.plot.line(x="t", ax=left)
left.set(title="Hottest less coldest", ylabel="°C")
results.plot("contours", case="steel_auto_32_h=2000", ax=right, time=20)
figure.savefig("quench.png", dpi=150)
