# What slurm, pbs, sge and lsf share.
workers: 4  # jobs, of one core each
memory: 4GB  # null is the site's, or none
interface: null  # the driver's, such as ib0; null is the address of this machine's name
port: null  # the driver's; null is any free one
worker_interface: null  # null is the one by which a node reaches the driver
worker_ports: null  # such as 9000-9100, two a job; null is any free ones
queue: null
account: null
walltime: "01:00:00"
lifetime: null  # after which a worker makes way for a new job; null is 90% of the walltime
adapt: false  # give back the jobs that are idle
tls: true
dashboard: false
directives: []  # more options for the job's header
prologue: []  # shell lines before the worker starts
