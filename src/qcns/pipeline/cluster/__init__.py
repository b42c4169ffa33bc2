"""Running the workflow on a cluster: submitting, watching and cancelling its jobs."""
