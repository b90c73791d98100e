-- The internal views that the public views are built on. All views are recreated after every migration.
--
-- stdb sets two variables on its connections, and other clients can leave them unset. `as_of` hides all
-- runs after the given one, and `revisions` maps each model of the running release to its revision.

CREATE OR REPLACE MACRO internal.has_happened(run) AS run <= coalesce(getvariable('as_of')::INTEGER, 2147483647);

-- Imports that have not been withdrawn.
CREATE VIEW internal.live_imports AS
SELECT * FROM internal.imports
WHERE internal.has_happened(run_id) AND import_id NOT IN (
    SELECT import_id FROM internal.decisions WHERE action = 'withdraw' AND internal.has_happened(run_id)
);

-- The decisions to exclude or include, except those from a file that has been withdrawn.
CREATE VIEW internal.verdicts AS
FROM internal.decisions
WHERE action IN ('exclude', 'include') AND internal.has_happened(run_id) AND coalesce(origin_import_id, 0) NOT IN (
    SELECT import_id FROM internal.decisions WHERE action = 'withdraw' AND internal.has_happened(run_id)
);

-- The names and identifiers of fluids, from the imports that have not been withdrawn.
CREATE VIEW internal.live_aliases AS
FROM internal.aliases SEMI JOIN internal.live_imports USING (import_id)
QUALIFY import_id = min(import_id) OVER (PARTITION BY alias_key);

-- The fluids and the sources that the data of each import refer to.
CREATE VIEW internal.import_references AS
SELECT DISTINCT import_id, fluid_id, source_id FROM (
    SELECT import_id, system_id, source_id FROM internal.measurements
    UNION SELECT import_id, system_id, source_id FROM internal.bubble_pressures
    UNION SELECT import_id, system_id, source_id FROM internal.capillary_readings
    UNION SELECT import_id, system_id, source_id FROM internal.blends
    UNION SELECT import_id, system_id, source_id FROM internal.fits WHERE origin = 'published'
) LEFT JOIN internal.components USING (system_id)
UNION SELECT import_id, fluid_id, source_id FROM internal.constants
UNION SELECT import_id, fluid_id, NULL FROM internal.aliases
UNION SELECT import_id, NULL, source_id FROM internal.apparatus
UNION SELECT import_id, NULL, source_id FROM internal.citations;

-- Each source with the newest value of each detail of its citation. New words on its uncertainty cancel the older numbers.
CREATE VIEW internal.described_sources AS
SELECT s.source_id, s.name,
    arg_max(doi, citation_id) AS doi, arg_max(authors, citation_id) AS authors,
    arg_max(title, citation_id) AS title, arg_max(journal, citation_id) AS journal,
    arg_max(year, citation_id) AS year, arg_max(volume, citation_id) AS volume,
    arg_max(pages, citation_id) AS pages, arg_max(note, citation_id) AS note,
    arg_max(method, citation_id) AS method, arg_max(stated_uncertainty, citation_id) AS stated_uncertainty,
    arg_max_null(U_paper_mN_m, citation_id) FILTER (states_uncertainty) AS U_paper_mN_m,
    arg_max_null(U_paper_percent, citation_id) FILTER (states_uncertainty) AS U_paper_percent
FROM internal.sources s
LEFT JOIN (
    SELECT *, stated_uncertainty IS NOT NULL OR coalesce(U_paper_mN_m, U_paper_percent) IS NOT NULL AS states_uncertainty
    FROM internal.citations SEMI JOIN internal.live_imports USING (import_id)
) USING (source_id)
GROUP BY s.source_id, s.name;

-- The preferred set of constants of each fluid: the set last chosen, or else the first complete one, or else the first.
CREATE VIEW internal.preferred_constants AS
SELECT c.*
FROM internal.constants c
SEMI JOIN internal.live_imports USING (import_id)
LEFT JOIN (
    SELECT constants_id, preference_id FROM internal.preferences
    WHERE internal.has_happened(run_id) AND (import_id IS NULL OR import_id IN (SELECT import_id FROM internal.live_imports))
) p USING (constants_id)
QUALIFY row_number() OVER (
    PARTITION BY fluid_id
    ORDER BY preference_id DESC NULLS LAST, Tc_K + pc_MPa + omega IS NULL, Tc_K IS NULL, constants_id
) = 1;

-- The first stored value of some constants of each fluid. This molar mass converts every composition, and the other values fill gaps in a set.
CREATE VIEW internal.first_constants AS
SELECT fluid_id, arg_min(molar_mass_g_mol, constants_id) AS molar_mass_g_mol,
    arg_min(rhoc_mol_m3, constants_id) AS rhoc_mol_m3, arg_min(Tb_K, constants_id) AS Tb_K,
    arg_min(Tt_K, constants_id) AS Tt_K,
    concat(
        min(constants_id) FILTER (molar_mass_g_mol IS NOT NULL), ',', min(constants_id) FILTER (rhoc_mol_m3 IS NOT NULL), ',',
        min(constants_id) FILTER (Tb_K IS NOT NULL), ',', min(constants_id) FILTER (Tt_K IS NOT NULL)
    ) AS lenders
FROM internal.constants SEMI JOIN internal.live_imports USING (import_id)
GROUP BY fluid_id;

-- The structure of each fluid that has one.
CREATE VIEW internal.first_structures AS
SELECT fluid_id, arg_min(inchi, structure_id) AS inchi
FROM internal.structures SEMI JOIN internal.live_imports USING (import_id) GROUP BY fluid_id;

-- Each system with its fluids.
CREATE VIEW internal.system_fluids AS
SELECT system_id, s.name, list(f.name ORDER BY position) AS fluids
FROM internal.systems s JOIN internal.components USING (system_id) JOIN internal.fluids f USING (fluid_id)
GROUP BY system_id, s.name;

-- Measurements with their state: withdrawn, superseded or excluded.
CREATE VIEW internal.measurement_states AS
WITH live AS (FROM internal.measurements SEMI JOIN internal.live_imports USING (import_id) WHERE internal.has_happened(run_id)),
verdicts AS (FROM internal.verdicts),
covering AS (
    SELECT measurement_id, decision_id, action, reason FROM verdicts WHERE measurement_id IS NOT NULL
    UNION ALL
    SELECT m.measurement_id, decision_id, action, reason
    FROM internal.measurements m JOIN verdicts d USING (source_id)
    WHERE coalesce(m.system_id = d.system_id, true) AND (d.dataset IS NULL OR m.dataset = d.dataset)
),
newest AS (
    SELECT measurement_id, arg_max(action, decision_id) AS action, arg_max(reason, decision_id) AS reason, max(decision_id) AS verdict_id
    FROM covering GROUP BY measurement_id
)
SELECT m.*,
    2 * uncertainty_mN_m / coverage_factor AS U_sigma_mN_m,
    m.import_id NOT IN (SELECT import_id FROM internal.live_imports) AS withdrawn,
    m.measurement_id IN (SELECT supersedes FROM live WHERE supersedes IS NOT NULL) AS superseded,
    coalesce(action = 'exclude', false) AS excluded,
    CASE WHEN action = 'exclude' THEN reason END AS exclusion_reason,
    verdict_id
FROM internal.measurements m LEFT JOIN newest USING (measurement_id)
WHERE internal.has_happened(run_id);

-- Bubble pressures with their state: withdrawn, superseded or excluded.
CREATE VIEW internal.bubble_pressure_states AS
WITH live AS (FROM internal.bubble_pressures SEMI JOIN internal.live_imports USING (import_id) WHERE internal.has_happened(run_id)),
verdicts AS (FROM internal.verdicts),
covering AS (
    SELECT bubble_pressure_id, decision_id, action, reason FROM verdicts WHERE bubble_pressure_id IS NOT NULL
    UNION ALL
    SELECT m.bubble_pressure_id, decision_id, action, reason
    FROM internal.bubble_pressures m JOIN verdicts d USING (source_id)
    WHERE coalesce(m.system_id = d.system_id, true) AND (d.dataset IS NULL OR m.dataset = d.dataset)
),
newest AS (
    SELECT bubble_pressure_id, arg_max(action, decision_id) AS action, arg_max(reason, decision_id) AS reason, max(decision_id) AS verdict_id
    FROM covering GROUP BY bubble_pressure_id
)
SELECT m.*,
    2 * uncertainty_kPa / coverage_factor AS U_p_kPa,
    m.import_id NOT IN (SELECT import_id FROM internal.live_imports) AS withdrawn,
    m.bubble_pressure_id IN (SELECT supersedes FROM live WHERE supersedes IS NOT NULL) AS superseded,
    coalesce(action = 'exclude', false) AS excluded,
    CASE WHEN action = 'exclude' THEN reason END AS exclusion_reason,
    verdict_id
FROM internal.bubble_pressures m LEFT JOIN newest USING (bubble_pressure_id)
WHERE internal.has_happened(run_id);

-- The surface tensions and bubble pressures that a fit can read.
CREATE VIEW internal.usable_points AS
SELECT 'measurements' AS kind, measurement_id AS point_id, system_id, source_id, dataset,
    mole_fractions, T_K, sigma_mN_m AS value, U_sigma_mN_m AS U, excluded
FROM internal.measurement_states WHERE NOT withdrawn AND NOT superseded AND mole_fractions IS NOT NULL
UNION ALL
SELECT 'bubble_pressures', bubble_pressure_id, system_id, source_id, dataset,
    mole_fractions, T_K, p_kPa, U_p_kPa, excluded
FROM internal.bubble_pressure_states WHERE NOT withdrawn AND NOT superseded AND mole_fractions IS NOT NULL;

-- Surface tensions of a blend in which a fluid has the fraction 0, listed under the system of the remaining fluids.
CREATE VIEW internal.end_points AS
SELECT p.*, array_to_string(list_filter(string_split(name, '+'), lambda fluid, place: mole_fractions[place] > 0), '+') AS subject
FROM internal.usable_points p JOIN internal.systems USING (system_id)
WHERE kind = 'measurements' AND list_min(mole_fractions) = 0;

-- Published sets that no curator has excluded. An exclusion names their source, and optionally their system.
CREATE VIEW internal.accepted_sets AS
SELECT f.* FROM internal.fits f SEMI JOIN internal.live_imports USING (import_id)
WHERE fit_id NOT IN (
    SELECT fit_id FROM internal.fits f JOIN internal.verdicts d USING (source_id)
    WHERE dataset IS NULL AND coalesce(f.system_id = d.system_id, true)
    GROUP BY fit_id HAVING arg_max(action, decision_id) = 'exclude'
);

-- The newest fit by stdb for each system and model, and the published fallback where no such fit succeeded.
CREATE VIEW internal.current_fits AS
WITH ours AS (
    FROM internal.fits WHERE origin <> 'published' AND internal.has_happened(run_id)
    QUALIFY version = max(version) OVER (PARTITION BY system_id, model)
),
fallbacks AS (
    FROM internal.fits SEMI JOIN internal.live_imports USING (import_id) WHERE is_fallback
    QUALIFY version = min(version) OVER (PARTITION BY system_id, model)
)
FROM ours
UNION ALL
FROM fallbacks ANTI JOIN (FROM ours WHERE status = 'ok') USING (system_id, model);

-- The revisions of each model. The one in force is that of its fits or, if it has none, that of the last run's release.
CREATE VIEW internal.model_revisions AS
WITH fitted AS (
    SELECT model, max(revision) AS fitted FROM internal.fits
    WHERE origin <> 'published' AND internal.has_happened(run_id) GROUP BY model
),
released AS (
    SELECT model, max(revision) AS released FROM internal.revisions WHERE internal.has_happened(run_id) GROUP BY model
)
SELECT model, coalesce(fitted, released) AS in_force,
    greatest(fitted, released, (getvariable('revisions')::MAP(VARCHAR, INTEGER))[model]) AS newest
FROM fitted FULL JOIN released USING (model);

-- The inputs of each fit, whether they were recorded with the fit or later.
CREATE VIEW internal.all_inputs AS
FROM internal.fit_inputs
UNION ALL
SELECT * EXCLUDE (run_id) FROM internal.late_inputs WHERE internal.has_happened(run_id);

-- The present state of the points that a fit can read.
CREATE VIEW internal.point_states AS
WITH points AS (
    SELECT kind, s.name AS subject, system_id IN (SELECT system_id FROM internal.components WHERE position = 2) AS is_blend,
        md5(string_agg(point_id::VARCHAR, ',' ORDER BY point_id)) AS state
    FROM internal.usable_points JOIN internal.systems s USING (system_id)
    WHERE NOT excluded GROUP BY kind, s.name, system_id
)
SELECT kind, subject, '' AS model, state FROM points
UNION ALL
SELECT 'systems', kind || CASE WHEN is_blend THEN ' of blends' ELSE ' of pure fluids' END, '',
    md5(string_agg(subject, ',' ORDER BY subject))
FROM points GROUP BY kind, is_blend
UNION ALL
SELECT 'ends', subject, '', md5(string_agg(point_id::VARCHAR, ',' ORDER BY point_id))
FROM internal.end_points WHERE NOT excluded GROUP BY subject
UNION ALL
SELECT 'paper_uncertainty', name, '', concat(coalesce(U_paper_mN_m, 0), ',', coalesce(U_paper_percent, 0))
FROM internal.described_sources WHERE coalesce(U_paper_mN_m, U_paper_percent) > 0;

-- The present state of everything that a prediction can read.
CREATE VIEW internal.knowledge_states AS
SELECT 'constants' AS kind, f.name AS subject, '' AS model, constants_id::VARCHAR AS state
FROM internal.preferred_constants JOIN internal.fluids f USING (fluid_id)
UNION ALL
SELECT 'borrowed_constants', f.name, '', concat(lenders, ',', cas)
FROM internal.first_constants JOIN internal.fluids f USING (fluid_id)
LEFT JOIN (
    SELECT fluid_id, min(alias) AS cas FROM internal.aliases SEMI JOIN internal.live_imports USING (import_id)
    WHERE kind = 'cas' GROUP BY fluid_id
) USING (fluid_id)
UNION ALL
SELECT 'structure', f.name, '', inchi FROM internal.first_structures JOIN internal.fluids f USING (fluid_id)
UNION ALL
SELECT 'revision', model, '', in_force::VARCHAR FROM internal.model_revisions WHERE in_force > 1
UNION ALL
SELECT 'fit', coalesce(s.name, '*'), model, fit_id::VARCHAR
FROM internal.current_fits LEFT JOIN internal.systems s USING (system_id) WHERE status = 'ok'
UNION ALL
SELECT 'published', coalesce(s.name, '*'), model, arg_max(fit_id, (is_fallback, fit_id))::VARCHAR
FROM internal.fits SEMI JOIN internal.live_imports USING (import_id) LEFT JOIN internal.systems s USING (system_id)
GROUP BY s.name, model
UNION ALL
SELECT 'published_sets', coalesce(s.name, '*'), model, string_agg(fit_id::VARCHAR, ',' ORDER BY fit_id)
FROM internal.accepted_sets LEFT JOIN internal.systems s USING (system_id)
GROUP BY s.name, model;

-- The present state of everything that a fit can read.
CREATE VIEW internal.input_states AS
FROM internal.point_states UNION ALL FROM internal.knowledge_states;

-- Fits whose inputs have changed or whose model has been revised, and the fits that depend on them.
CREATE VIEW internal.stale_fits AS
WITH RECURSIVE stale(fit_id) AS (
    (
        SELECT fit_id
        FROM internal.all_inputs i
        SEMI JOIN (FROM internal.fits WHERE origin <> 'published') USING (fit_id)
        LEFT JOIN internal.input_states now USING (kind, subject, model)
        WHERE i.state IS DISTINCT FROM now.state
        UNION
        SELECT fit_id FROM internal.fits JOIN internal.model_revisions USING (model)
        WHERE origin <> 'published' AND revision < newest
    )
    UNION
    SELECT p.fit_id FROM internal.fit_parents p JOIN stale ON p.parent_id = stale.fit_id
)
FROM stale;

-- The mean errors of fits that have no stored ones. They use the points that were not excluded at the time of the fit or, for a published set, that are not excluded now.
CREATE VIEW internal.computed_errors AS
WITH wanted AS (SELECT fit_id, origin FROM internal.fits ANTI JOIN internal.stored_errors USING (fit_id)),
compared AS (
    SELECT fit_id, origin, 'measurements' AS kind, measurement_id AS point_id, sigma_mN_m AS value, calculated, excluded
    FROM internal.deviations JOIN wanted USING (fit_id) JOIN internal.measurements USING (measurement_id)
    UNION ALL
    SELECT fit_id, origin, 'bubble_pressures', bubble_pressure_id, p_kPa, calculated, excluded
    FROM internal.pressure_deviations JOIN wanted USING (fit_id) JOIN internal.bubble_pressures USING (bubble_pressure_id)
),
counted AS (
    FROM compared WHERE origin <> 'published' AND NOT excluded
    UNION ALL
    FROM compared SEMI JOIN (FROM internal.usable_points WHERE NOT excluded) USING (kind, point_id)
    WHERE origin = 'published'
)
SELECT fit_id, count(calculated) AS n_points, count(*) - count(calculated) AS n_without_value,
    avg(abs(value - calculated)) FILTER (kind = 'measurements') AS mae_mN_m,
    100 * avg(abs(1 - calculated / value)) AS ard_percent,
    100 * avg(1 - calculated / value) AS bias_percent
FROM counted GROUP BY fit_id;
