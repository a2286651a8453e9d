import workbench
from benchmarks import Scaling, Target


def updates(packets):
    return workbench.generate("aqi", "age", size=packets)


def matched(**settings):
    def task():
        instance = workbench.load(updates(2000), settings=settings)

        def work():
            report = workbench.run(instance, ["locking-matching"])
            assert report.baseline.status == "certified"
            return report.baseline.value

        return work

    return task


PATIENT = {"delay": {"kind": "log", "scale": 0.3, "rate": 1}}  # every later slot stays of use
RACES = []
TARGETS = [
    Target("Algorithm 1 and the certified optimum, 2,000 packets over 1,000 slots", matched(), 15),
    Target("the same, with packets that can wait to the end", matched(**PATIENT), 15),
]
SCALING = Scaling("packets", 2000, updates)
