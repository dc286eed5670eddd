#!/bin/sh
# Prints running, success or failed for a job of PBS Pro, OpenPBS or Torque. It has met only a stand-in for qstat.
# A job that the server has forgotten is called a success: Snakemake then finds its receipt, or tries it again.

gone="unknown job|job has finished"
said=$(qstat -f "$1" 2>&1)
# PBS Pro shows a finished job only with -x, and only if the site keeps a history.
if echo "$said" | grep -qi "job has finished"; then
  said="$said
$(qstat -x -f "$1" 2>&1)"
fi
value() { echo "$said" | sed -n "s/^[[:space:]]*$1 = \([^[:space:]]*\).*/\1/p" | head -n 1; }

case $(value job_state) in
  F | C | X) [ "$(value '[Ee]xit_status')" = 0 ] && echo success || echo failed ;;
  # No state and no word of the job's end: the server did not answer.
  "") echo "$said" | grep -Eqi "$gone" && echo success || echo running ;;
  *) echo running ;;
esac
