"""Try GAMS with a tiny solve and print what was found, as JSON.

Run as a script in a process of its own: an engine without a licence fails in ways that the
caller should not have to survive. The arguments are the MINLP, NLP and MIP solvers.
"""

import json
import sys

TYPES = ("MINLP", "RMINLP", "MIP")


def probe(minlp: str, nlp: str, mip: str) -> dict[str, object]:
    try:
        import gamspy as gp
    except Exception as error:
        return {"broken": _first_line(error)}
    directory = gp.get_option("GAMS_SYSDIR")
    installed = gp.utils.getSolverCapabilities(directory)
    wanted = list(zip((minlp, nlp, mip), TYPES, strict=True))
    absent = [name for name, _ in wanted if name.upper() not in installed]
    unfit = [
        [name, kind] for name, kind in wanted if kind not in installed.get(name.upper(), [kind])
    ]
    found: dict[str, object] = {
        "absent": list(dict.fromkeys(absent)),
        "unfit": unfit,
        "available": gp.utils.getAvailableSolvers(),
    }
    try:
        container = gp.Container(debugging_level="delete")
        x, y = gp.Variable(container, "x"), gp.Variable(container, "y", "binary")
        above = gp.Equation(container, "above", definition=x >= (x - 1) ** 2 - y)
        model = gp.Model(
            container, "probe", problem="MINLP", equations=[above], sense="min", objective=x
        )
        if absent or unfit:
            model.solve()  # the default solvers still show whether there is a licence
        else:
            model.solve(solver=minlp, options=gp.Options(nlp=nlp, rminlp=nlp, mip=mip))
        if "LicenseError" in (model.status.name, getattr(model.solve_status, "name", None)):
            found["refused"] = f"the licence does not cover {minlp}, {nlp} and {mip}"
    except gp.exceptions.FatalError:
        found["refused"] = "the engine does not start"  # its own words are about a broken pipe
    except Exception as error:
        found["refused"] = _first_line(error)
    return found


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]


if __name__ == "__main__":
    print(json.dumps(probe(*sys.argv[1:])))
