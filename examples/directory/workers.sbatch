#!/bin/sh
# A Slurm job array of workers, for a campaign with kind = "directory" and a
# simulator. In the campaign's folder: sbatch workers.sbatch
#SBATCH --array=1-8
#SBATCH --time=8:00:00
#SBATCH --output=worker-%A-%a.log
exec codriver worker --idle-exit "${IDLE_EXIT:-10m}"
