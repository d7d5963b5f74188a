"""What is stored and what runs: models, sample storage, the job queue and its tasks."""
