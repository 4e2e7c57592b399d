"""Submitting, listing and cancelling jobs, with the commands of SLURM, PBS, SGE and LSF.

A number alone names no job: queues reuse them, and every server has its own. So our jobs share a
name that nobody else has, and we cancel only what a server has just listed under that name.
"""

import getpass
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple
from xml.etree import ElementTree

State = Literal["waiting", "running", "broken"]  # a broken job is listed, but will never start

_SECONDS_TO_ANSWER = 90
_IDS_PER_COMMAND = 500
# Filters would hide our jobs, `--wait` would stall us, and an array is many jobs for one worker.
_HARMFUL_VARIABLES = re.compile(r"SQUEUE_.*|SCANCEL_.*|SBATCH_(WAIT|ARRAY_INX)")


class QueueError(Exception):
    """A queue's command failed. The message holds what it said."""


class Listed(NamedTuple):
    id: str  # as the command that cancels takes it
    name: str
    state: State
    reason: str = ""  # why it does not run

    @property
    def number(self) -> str:
        return re.split(r"\D", self.id)[0]


@dataclass(frozen=True)
class Queue:
    """The jobs of one name, on one server or else the default one."""

    name: str
    server: str | None = None

    submitter: ClassVar[str] = "qsub"
    canceller: ClassVar[str] = "qdel"

    def submission(self, script: str) -> list[str]:
        """The command. A name that it gives overrides one in the script's header."""
        return [self.submitter, "-N", self.name]

    def submit(self, script: str) -> tuple[str | None, str]:
        """Returns the server that took the job, and the job's number there."""
        said = self._submit(script)
        # A site's wrapper may print numbers of its own first.
        found = re.search(r"^(?:Submitted batch job |Your job |Job <)(\d+)", said, re.MULTILINE)
        found = found or re.search(r"^(\d+)(?:[.;]\S+)?$", said, re.MULTILINE)
        if not (found := found or re.search(r"(\d+)", said)):
            raise QueueError(f"{self.submitter} gave no job id: {said.strip()!r}")
        return self._server_of(script, said), found[1]

    def jobs(self) -> list[Listed]:
        """Those of ours that have not ended."""
        return [job for job in self._users_jobs() if job.name == self.name]

    def reason(self, job: Listed) -> str:
        """It may take a command, so ask about few jobs."""
        return job.reason

    def cancel(self, jobs: list[Listed]) -> None:
        """Most queues complain of a job that has just ended, so only `jobs` tells if it worked."""
        for ids in _in_chunks([job.id for job in jobs]):
            with suppress(QueueError):
                self._run(self.canceller, *ids)

    def _users_jobs(self) -> Iterator[Listed]:
        raise NotImplementedError

    def _server_of(self, script: str, said: str) -> str | None:
        return None

    def _submit(self, script: str) -> str:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "job.sh")).write_bytes(os.fsencode(script))
            return self._run(*self.submission(script), str(path))

    def _run(self, *words: str, given: str = "", harmless: str | None = None) -> str:
        env = {k: v for k, v in os.environ.items() if not _HARMFUL_VARIABLES.fullmatch(k)}
        if words[0] in ("squeue", "scancel"):  # the user's choice of clusters is for new jobs alone
            env.pop("SLURM_CLUSTERS", None)
            env |= {"SLURM_CLUSTERS": self.server} if self.server else {}
        try:
            done = subprocess.run(
                words,
                input=os.fsencode(given),
                capture_output=True,
                timeout=_SECONDS_TO_ANSWER,
                env=env,
                start_new_session=True,  # Ctrl-C must not cut a submission or a cancelling short
            )
        except OSError as error:
            raise QueueError(f"{words[0]}: {error.strerror}") from None
        except subprocess.TimeoutExpired:
            raise QueueError(f"{words[0]} gave no answer in {_SECONDS_TO_ANSWER} s") from None
        out, err = (part.decode(errors="replace") for part in (done.stdout, done.stderr))
        if done.returncode and not (harmless and re.search(harmless, out + err)):
            said = " ".join(f"{err} {out}".split())
            raise QueueError(said or f"{words[0]} ended with status {done.returncode}")
        return out


class Slurm(Queue):
    submitter, canceller = "sbatch", "scancel"

    def submission(self, script: str) -> list[str]:
        """It repeats the header, which SBATCH_ variables would otherwise override."""
        header = "\n".join(re.findall(r"^#SBATCH (.*)", script, re.MULTILINE))
        return [self.submitter, *shlex.split(header, comments=True), "-J", self.name]

    def _server_of(self, script: str, said: str) -> str | None:
        found = re.search(r"\d(?: on cluster |;)(\S+)$", said, re.MULTILINE)
        return found[1] if found else None

    def _users_jobs(self) -> Iterator[Listed]:
        options = f"--user={os.getuid()}", "--all", "--noheader", "--format=%i|%T|%j|%r"
        for id_, state, name, reason in _fields(self._run("squeue", *options)):
            if state != "COMPLETING":
                yield Listed(id_, name, "running" if state == "RUNNING" else "waiting", reason)


class Pbs(Queue):
    def _server_of(self, script: str, said: str) -> str | None:
        """Not from the id, whose suffix may be an alias, or absent."""
        queues = ["", *re.findall(r"^#PBS (?:.* )?-q *['\"]?([^\s'\"]+)", script, re.MULTILINE)]
        return queues[-1].partition("@")[2] or None

    def _users_jobs(self) -> Iterator[Listed]:
        at = f"@{self.server}" if self.server else ""
        found = self._run("qselect", "-u", getpass.getuser(), *(["-q", at] if at else []))
        for ids in _in_chunks([id_.partition("@")[0] + at for id_ in found.split()]):
            listing = self._run("qstat", "-f", *ids, harmless="Unknown Job|Job has finished")
            unwrapped = listing.replace("\n\t", "")
            for id_, text in re.findall(r"^Job Id: ([^\s@]+)(.*(?:\n .*)*)", unwrapped, re.M):
                facts = dict(re.findall(r"^ +(\S+) = (.*)", text, re.MULTILINE))
                if (code := facts.get("job_state", "")) not in ("C", "E", "F"):
                    state: State = "running" if code == "R" else "waiting"
                    reason = facts.get("comment", "held" if code == "H" else "")
                    yield Listed(id_ + at, facts.get("Job_Name", ""), state, reason)


class Sge(Queue):
    def _users_jobs(self) -> Iterator[Listed]:
        try:
            listing = ElementTree.fromstring(self._run("qstat", "-xml", "-u", getpass.getuser()))
        except ElementTree.ParseError as error:
            raise QueueError(f"qstat -xml gave no XML: {error}") from None
        for job in listing.iter("job_list"):
            id_, name, code = (job.findtext(t, "") for t in ("JB_job_number", "JB_name", "state"))
            if "d" not in code:
                state: State = "broken" if "E" in code else "running" if "r" in code else "waiting"
                yield Listed(id_, name, state, "held" if "h" in code else "")

    def reason(self, job: Listed) -> str:
        with suppress(QueueError):
            if job.state == "broken":
                found = re.search(r"error reason +\d+: +(.*)", self._run("qstat", "-j", job.id))
                return found[1] if found else ""
            if not job.reason:  # many sites turn off the reasons that `qstat -j` would give
                said = self._run("qalter", "-w", "p", job.id, harmless="verification")
                return "; ".join(re.findall(r"^Job \d+ (.*)", said, re.MULTILINE)[:3])
        return job.reason


class Lsf(Queue):
    submitter, canceller = "bsub", "bkill"

    def submission(self, script: str) -> list[str]:
        return [self.submitter, "-J", self.name]

    def _submit(self, script: str) -> str:
        return self._run(*self.submission(script), given=script)  # a named file has no header

    def _users_jobs(self) -> Iterator[Listed]:
        columns = "jobid stat job_name pend_reason delimiter='|'"
        listing = self._run("bjobs", "-noheader", "-o", columns, harmless="No .*job found")
        for id_, code, name, why in _fields(listing):
            if code not in ("DONE", "EXIT", "ZOMBI"):
                yield Listed(id_, name, "running" if code == "RUN" else "waiting", why.strip("-; "))


QUEUES: dict[str, type[Queue]] = {"slurm": Slurm, "pbs": Pbs, "sge": Sge, "lsf": Lsf}


def _fields(listing: str) -> list[list[str]]:
    return [line.strip().split("|", 3) for line in listing.splitlines() if line.count("|") >= 3]


def _in_chunks(ids: list[str]) -> Iterator[list[str]]:
    return (ids[i : i + _IDS_PER_COMMAND] for i in range(0, len(ids), _IDS_PER_COMMAND))
