"""Shell scripts in the place of a batch system's commands, which answer as its manual says.

A job is a file in jobs/ that holds its script. It waits until a test runs or removes it. A job of
the server `far` is in far/jobs/ instead.
"""

from pathlib import Path

REASON = "the partition is asleep"

_SUBMIT = """
for word; do case $last in -J|-N) name=$word;; esac; last=$word; done
[ -f "$last" ] || last=-; cat $last > $$.part
if grep -qE '(@|-M |--clusters=)far' $$.part || [ "$SBATCH_CLUSTERS" = far ]; then at=far; fi
echo $name > ${at:-.}/$$.name; mv $$.part ${at:-.}/jobs/$$; echo $$ >> submitted"""
_GO = 'case "$* @$SLURM_CLUSTERS" in *@far*) cd far;; esac'
_EACH = f"{_GO}; for id in $(ls jobs); do name=$(cat $id.name)"
_CANCEL = f"{_GO}; for id; do rm jobs/${{id%%.*}}; done"
_SGE_JOB = "<JB_job_number>$id</JB_job_number><JB_name>$name</JB_name><state>qw</state>"
_PBS_JOB = (
    r"Job Id: $id.head\n    Job_Name = $name\n    job_state = Q\n"
    rf"    comment = {REASON[:9]}\n\t{REASON[9:]}\n\n"
)
_SCRIPTS = {
    "slurm": {
        "sbatch": f'{_SUBMIT}; echo "Charged to account 7"; '
        'echo "Submitted batch job $$${at:+ on cluster $at}"',
        "squeue": f'{_EACH}; echo "$id|PENDING|$name|{REASON}"; done',
        "scancel": _CANCEL,
    },
    "pbs": {
        "qsub": f"{_SUBMIT}; echo $$.head",
        "qselect": f"{_GO}; ls jobs | sed s/$/.head/",
        "qstat": f'{_EACH}; printf "{_PBS_JOB}"; done',
        "qdel": _CANCEL,
    },
    "sge": {
        "qsub": f"""{_SUBMIT}; echo "Your job $$ (\\"perfexp\\") has been submitted" """,
        "qstat": f'echo "<job_info>"; {_EACH}; echo "<job_list>{_SGE_JOB}</job_list>"; done; '
        'echo "</job_info>"',
        "qalter": f'echo "Job $3 {REASON}"; echo "verification: no suitable queues"; exit 1',
        "qdel": _CANCEL,
    },
    "lsf": {
        "bsub": f'{_SUBMIT}; echo "Job <$$> is submitted to default queue <normal>."',
        "bjobs": '[ "$(ls jobs)" ] || { echo "No unfinished job found" >&2; exit 255; }; '
        f'{_EACH}; echo "$id|PEND|$name|{REASON};"; done',
        "bkill": _CANCEL,
    },
}


class MockQueue:
    def __init__(self, folder: Path, kind: str):
        self.folder, self.kind = folder, kind
        (folder / "far" / "jobs").mkdir(parents=True)
        (folder / "jobs").mkdir()
        (folder / "submitted").touch()
        self.restore()

    def restore(self):
        for name, body in _SCRIPTS[self.kind].items():
            self.replace(name, body)

    def replace(self, command, body):
        fresh = self.folder / "fresh"
        fresh.write_text(f"#!/bin/sh\ncd {self.folder}\n{body}\n")
        fresh.chmod(0o755)
        fresh.replace(self.folder / command)

    def after_submitting(self, line):
        """Have the queue do this to each new job, whose script is jobs/$$."""
        command, body = next(iter(_SCRIPTS[self.kind].items()))
        self.replace(command, f"{body}; {line}")

    def add_strangers_job(self, number):
        (self.folder / f"{number}.name").write_text("thesis")
        (self.folder / "jobs" / str(number)).write_text("a stranger's")

    @property
    def far_jobs(self):
        return sorted((self.folder / "far" / "jobs").iterdir())

    @property
    def jobs(self):
        return sorted((self.folder / "jobs").iterdir())

    @property
    def submitted(self):
        return len((self.folder / "submitted").read_text().split())
