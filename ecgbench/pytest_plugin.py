"""The pytest plugin: scenarios as parameters, and a one-line assertion.

pytest loads it at every start, so it imports the rest of ecgbench only for a test that uses it.
"""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pytest

from ecgbench.core.errors import InputError

if TYPE_CHECKING:
    from ecgbench.core.recording import Recording
    from ecgbench.verify import Result
    from ecgbench.verify.algorithms.detector import Detector
    from ecgbench.verify.algorithms.plan import Trial

_MARKER, _FIXTURE = "ecgbench", "ecg_case"


class EcgCase:
    """One case of a suite, or one scenario or record."""

    def __init__(self, trial: "Trial", detectors: dict[str, "Detector"]) -> None:
        self.name = trial.name
        self._trial, self._detectors = trial, detectors

    @property
    def recording(self) -> "Recording":
        """The signal, with its `truth`."""
        import numpy as np

        from ecgbench.core.recording import Recording

        stream = self._trial.source.open().signal
        if isinstance(stream, Recording):
            return stream
        signal = np.concatenate(list(stream.blocks()))
        return Recording(
            signal, stream.fs, stream.leads, truth=stream.truth, scenario=stream.scenario
        )

    def assert_passes(
        self, detector: Any = None, *, limits: Mapping[str, Any] | None = None, **options: Any
    ) -> "Result":
        """Fail the test unless the detector meets the case's limits, and `limits` beside them.

        A case without any limit allows no missed and no false beat. `options` are those of
        `verify`. A case that needs an analyser skips the test of an R detector.
        """
        __tracebackhide__ = True
        from ecgbench.report.console import outcomes
        from ecgbench.verify import verify
        from ecgbench.verify.algorithms.programme import NothingToScoreError

        if options.keys() & {"baseline", "update_baseline"} or isinstance(detector, list | tuple):
            raise InputError("assert_passes takes one detector and no baseline. Use verify.")
        trial = self._trial.with_limits(limits or {})
        try:
            result = verify([trial], detector=self._found(detector), **options)
        except NothingToScoreError:
            pytest.skip("the case needs an analyser, and only beats are scored")
        if result.verdict != "pass":
            raise AssertionError("\n".join(outcomes(result)))
        return result

    def _found(self, detector: Any) -> Any:
        """A named detector's process is started once for the session."""
        from ecgbench.verify.algorithms.detector import find_detector

        if not isinstance(detector, str):
            return detector
        if detector not in self._detectors:
            self._detectors[detector] = find_detector(detector)
        return self._detectors[detector]

    def __repr__(self) -> str:
        return f"<EcgCase {self.name!r}>"


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        f"{_MARKER}(*targets): the suites, scenarios or records that the fixture {_FIXTURE} runs "
        "through. Without it, the suite standard.",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if _FIXTURE not in metafunc.fixturenames:
        return
    from ecgbench.verify.algorithms.plan import Plan

    marker = metafunc.definition.get_closest_marker(_MARKER)
    try:
        if marker and marker.kwargs:
            raise InputError("It takes only targets. Give options to assert_passes.")
        trials = Plan(marker.args if marker and marker.args else ["standard"], test=None).trials
    except InputError as error:
        message = f"The mark {_MARKER} of {metafunc.definition.name}: {error}"
        raise pytest.Collector.CollectError(message) from None
    metafunc.parametrize(_FIXTURE, trials, ids=[trial.name for trial in trials], indirect=True)


@pytest.fixture
def ecg_case(request: pytest.FixtureRequest, _ecgbench_detectors: dict[str, Any]) -> EcgCase:
    """Each case of the targets that the mark `ecgbench` names, in turn."""
    return EcgCase(request.param, _ecgbench_detectors)


@pytest.fixture(scope="session")
def _ecgbench_detectors() -> Iterator[dict[str, "Detector"]]:
    detectors: dict[str, Detector] = {}
    yield detectors
    for detector in detectors.values():
        detector.close()
