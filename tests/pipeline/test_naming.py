import pytest
from snakemake.io import PeriodicityDetector
from snakemake.pathvars import PATHVAR_REGEX
from support import study, write

import heatsweep
from heatsweep.pipeline.planning.execution import Execution
from heatsweep.pipeline.planning.loading import load_studies
from heatsweep.pipeline.planning.naming import needs_alias
from heatsweep.pipeline.planning.plan import plan_run
from heatsweep.pipeline.planning.workspace import Workspace


@pytest.mark.parametrize("name", ["a<b>", "<logs>", "a<B>", "1<2", "x" * 19, "x" * 20, "c" + "ab" * 20, "-a 'é$*"])
def test_a_name_gets_an_alias_just_where_snakemake_would_misread_it(name):
    assert needs_alias(name) == bool(PATHVAR_REGEX.search(name) or PeriodicityDetector().is_periodic(name))


@pytest.mark.parametrize("name", ["a\\b", ".hidden", "index.html", "a\nb"])
def test_a_name_that_cannot_be_a_folder_is_refused(tmp_path, name):
    with pytest.raises(heatsweep.StudyError, match="Rename it"):
        load_studies([write(tmp_path / f"{name}.yaml", study())])


@pytest.mark.parametrize("folder", ["a$b", "a`b`", "a'\"b"])
def test_a_folder_that_a_job_s_shell_would_misread_is_refused_on_a_cluster(tmp_path, folder):
    studies = load_studies([write(tmp_path / "s.yaml", study())])
    with pytest.raises(heatsweep.ResultsError, match="Choose a results folder"):
        plan_run(studies, Workspace(tmp_path / folder), Execution(is_remote=True))
    assert not (tmp_path / folder).exists()
