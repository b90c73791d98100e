-- Format 4: a curator can accept a finding of the audit.

ALTER TABLE internal.findings ADD COLUMN finding_key VARCHAR; -- A hash of the rule and the points, which is the same in every audit.

-- Curators' decisions on findings. Of those on one key, the newest holds.
CREATE TABLE internal.acceptances (
    acceptance_id INTEGER PRIMARY KEY, -- Rises with time.
    run_id INTEGER NOT NULL REFERENCES internal.runs, -- When it was made.
    finding_key VARCHAR NOT NULL, -- The finding.
    is_accepted BOOLEAN NOT NULL, -- False if it undoes an acceptance.
    reason VARCHAR NOT NULL CHECK (trim(reason) <> ''), -- Why.
    rule VARCHAR NOT NULL, -- The rule that found it.
    system_id INTEGER NOT NULL REFERENCES internal.systems, -- The fluids.
    source_id INTEGER NOT NULL REFERENCES internal.sources, -- The source in doubt.
    message VARCHAR NOT NULL -- What was found.
);
