"""Work that users order: batches, schedules, submitted reconstructions and link studies."""
