#!/bin/sh
# Prints running, success or failed for a job of LSF. It has met only a stand-in for bjobs.
# A job that LSF has forgotten is called a success: Snakemake then finds its receipt, or tries it again.

case $(bjobs -noheader -o stat "$1" 2>&1) in
  *EXIT* | *ZOMBI* | *POST_ERR*) echo failed ;;
  *DONE* | *"is not found"*) echo success ;;
  *) echo running ;; # also while LSF does not answer
esac
