-- Public views of curation.

-- Every decision of a curator. If several decisions apply to a point, the newest one that is not withdrawn counts.
CREATE VIEW main.decisions AS
SELECT
    decision_id, -- Key, which increases with time.
    d.run_id, -- The run that stored it.
    created_at, -- Date and time, in UTC.
    action, -- exclude, include, withdraw, correct or overrule.
    reason, -- Reason for the decision.
    measurement_id, -- The surface tension that it applies to, if any.
    bubble_pressure_id, -- The bubble pressure that it applies to, if any.
    s.name AS source, -- The source that it applies to, if any.
    y.name AS system, -- Limits a decision on a source to this system.
    dataset, -- Limits a decision on a source to this data set.
    d.import_id, -- The import that it applies to, if any.
    label, -- Who or what made it, if its file says so. The bundled decisions are model-labelled.
    evidence, -- The papers, tables or reports that the reason rests on.
    origin_import_id, -- The import of the file that it came from, if any; see `imports`.
    origin_import_id IS NOT NULL AND origin_import_id NOT IN (SELECT import_id FROM internal.live_imports) AS withdrawn -- Whether that import has been withdrawn.
FROM internal.decisions d
JOIN internal.runs USING (run_id)
LEFT JOIN internal.sources s USING (source_id)
LEFT JOIN internal.systems y USING (system_id)
ORDER BY decision_id;

-- The findings that a curator has accepted. One whose points have changed since then is found again under a new key.
CREATE VIEW main.accepted_findings AS
SELECT
    finding_key, -- Key of the finding.
    rule, -- The rule that found it.
    y.name AS system, -- The fluids joined by +.
    s.name AS source, -- The source in doubt.
    message, -- What was found.
    reason, -- Reason for accepting it.
    a.run_id, -- The run that stored the decision.
    created_at -- Date and time, in UTC.
FROM internal.acceptances a
JOIN internal.runs USING (run_id)
JOIN internal.systems y USING (system_id)
JOIN internal.sources s USING (source_id)
WHERE is_accepted AND acceptance_id IN (SELECT max(acceptance_id) FROM internal.acceptances GROUP BY finding_key)
ORDER BY acceptance_id;

-- The findings of the newest `stdb audit` that no curator has accepted, the worst first.
CREATE VIEW main.findings AS
SELECT
    rule, -- The rule that found it.
    y.name AS system, -- The fluids joined by +.
    s.name AS source, -- The source in doubt.
    dataset, -- The series within the source, if all the points belong to one.
    len(measurement_ids) AS n_points, -- How many points are in doubt; 0 for a published correlation.
    message, -- What was found.
    measurement_ids, -- Keys of the points in doubt.
    doi, -- DOI of the source.
    run_id, -- The run of the audit. Data from later runs have not been audited.
    position AS rank, -- Rank, where 1 is the worst; accepted findings count too. Among equally severe findings, refrigerants come first.
    severity, -- The largest error, in multiples of the point's expanded uncertainty, stated or assumed.
    finding_key -- Key for `stdb accept`. It stays the same until the points change.
FROM internal.findings
ANTI JOIN main.accepted_findings USING (finding_key)
JOIN internal.systems y USING (system_id)
JOIN internal.described_sources s USING (source_id)
WHERE run_id = (SELECT max(run_id) FROM internal.runs WHERE kind = 'audit')
ORDER BY position;

-- Every event that has changed an input of a fit, described in words.
CREATE VIEW internal.events AS
WITH points AS (
    SELECT 'measurements' AS kind, measurement_id AS point_id, run_id, import_id, source_id, system_id, dataset, supersedes
    FROM internal.measurements
    UNION ALL
    SELECT 'bubble_pressures', bubble_pressure_id, run_id, import_id, source_id, system_id, dataset, supersedes
    FROM internal.bubble_pressures
),
changes AS (
    FROM internal.decisions
    UNION ALL
    SELECT d.* REPLACE (w.run_id AS run_id, w.reason AS reason, CASE WHEN d.action = 'exclude' THEN 'include' ELSE 'exclude' END AS action)
    FROM internal.decisions d JOIN internal.decisions w ON w.import_id = d.origin_import_id AND w.action = 'withdraw'
),
covered AS (
    SELECT d.run_id, action, reason, p.kind, p.system_id
    FROM changes d JOIN points p
        ON p.point_id = coalesce(measurement_id, bubble_pressure_id) AND (p.kind = 'measurements') = (measurement_id IS NOT NULL)
    UNION ALL
    SELECT d.run_id, action, reason, p.kind, p.system_id
    FROM changes d JOIN points p USING (source_id)
    WHERE coalesce(p.system_id = d.system_id, true) AND (d.dataset IS NULL OR p.dataset = d.dataset)
    UNION ALL
    SELECT d.run_id, action, reason, p.kind, p.system_id
    FROM internal.decisions d JOIN points p USING (import_id) WHERE action = 'withdraw'
),
counted AS (
    SELECT p.run_id, p.kind, system_id, count(*) AS n,
        CASE WHEN supersedes IS NULL THEN 'added from ' ELSE 'superseded through ' END || coalesce(file_name, 'a withdrawal') AS what
    FROM points p JOIN internal.runs r USING (run_id) LEFT JOIN internal.imports i ON i.run_id = p.run_id
    WHERE r.kind <> 'correct' GROUP BY ALL
    UNION ALL
    SELECT run_id, kind, system_id, count(*),
        CASE WHEN action = 'withdraw' THEN 'withdrawn' ELSE rtrim(action, 'e') || 'ed' END || ': ' || reason
    FROM covered GROUP BY ALL
)
SELECT run_id, kind, y.name AS subject,
    concat_ws(' ', n, CASE WHEN kind = 'measurements' THEN 'point' ELSE 'pressure' END || CASE WHEN n = 1 THEN '' ELSE 's' END, what) AS what
FROM counted JOIN internal.systems y USING (system_id)
UNION ALL
SELECT p.run_id, 'constants', f.name, 'constants from ' || s.name || ' preferred: ' || reason
FROM internal.preferences p JOIN internal.constants USING (constants_id)
JOIN internal.fluids f USING (fluid_id) JOIN internal.sources s USING (source_id);
