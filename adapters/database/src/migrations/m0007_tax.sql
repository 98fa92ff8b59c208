-- Checks of VAT ids are claimed apart from other jobs, so that a slow registry holds up no billing.
DROP INDEX due_jobs;
CREATE INDEX due_jobs ON jobs (due_at) WHERE NOT on_sandbox_clock AND NOT parked AND kind <> 'vat_check';
CREATE INDEX due_vat_checks ON jobs (due_at) WHERE NOT on_sandbox_clock AND NOT parked AND kind = 'vat_check';
