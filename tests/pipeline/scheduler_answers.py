"""What PBS and LSF answer, according to the makers' manuals.

The sources are OpenPBS's pages qstat(1B) and qhold(1B), its messages, and IBM's pages on bsub and
the states of a job.
"""

ACCEPTED = {"pbs": "4711.server", "lsf": "Job <4711> is submitted to default queue <normal>."}
QUERY = {"pbs": "qstat", "lsf": "bjobs", "sge": "qstat", "slurm": "squeue"}
CANCEL = {"pbs": "qdel", "lsf": "bkill"}
RUNNING = {"pbs": "Job Id: 4711.server\n    job_state = R", "lsf": "RUN"}
SYSTEM_HOLD = """Job Id: 4711.server
    job_state = H
    Hold_Types = s
    comment = job held, too many failed attemp
\tts to run
    run_count = 21"""
