-- Public views of capillary rise.

-- Raw height differences, each with the measurement that it is part of today.
CREATE VIEW main.capillary_readings AS
WITH reduced AS (
    FROM internal.reduced_readings
    SEMI JOIN (FROM internal.measurement_states WHERE NOT superseded AND NOT withdrawn) USING (measurement_id)
)
SELECT
    reading_id, -- Key.
    y.name AS system, -- The fluids joined by +.
    mole_fractions, -- Of the liquid, in that order.
    apparatus, -- Name of the cell.
    dataset AS series, -- Series within the source.
    T_K, -- Temperature.
    tube_1, -- One tube.
    tube_2, -- The other.
    dh_mm, -- Height difference as read.
    sigma_mN_m, -- Surface tension from this reading alone.
    measurement_id, -- The measurement that it is part of.
    s.name AS source, -- Who read it.
    note, -- Remarks.
    r.import_id, -- The file; see `imports`.
    line -- Line in that file.
FROM internal.capillary_readings r
SEMI JOIN internal.live_imports USING (import_id)
JOIN internal.systems y USING (system_id)
JOIN internal.sources s USING (source_id)
LEFT JOIN reduced USING (reading_id)
ORDER BY reading_id;

-- Every calibration of every cell, one tube a row.
CREATE VIEW main.apparatus AS
SELECT
    apparatus_id, -- Key of the calibration.
    a.name AS apparatus, -- Name of the cell.
    apparatus_id = max(apparatus_id) OVER (PARTITION BY a.name) AS is_current, -- Whether it is the newest.
    tube, -- Name of the tube.
    radius_mm, -- Inner radius.
    U_radius_mm, -- Its expanded uncertainty.
    U_dh_mm, -- Expanded uncertainty of a height difference.
    U_rho_percent, -- Expanded uncertainty of the densities; 0.5 is assumed where NULL.
    g_m_s2, -- Local gravity.
    s.name AS source, -- Who calibrated it.
    a.import_id -- The file; see `imports`.
FROM internal.apparatus a
SEMI JOIN internal.live_imports USING (import_id)
JOIN internal.tubes USING (apparatus_id)
LEFT JOIN internal.sources s USING (source_id)
ORDER BY apparatus_id, tube;

-- Measurements that stdb derived from readings or from capillary constants, superseded ones too.
CREATE VIEW main.reductions AS
WITH readings AS (
    SELECT measurement_id, list(reading_id ORDER BY reading_id) AS reading_ids
    FROM internal.reduced_readings GROUP BY measurement_id
)
SELECT
    measurement_id, -- The result.
    system, -- Its fluids.
    T_K, -- Temperature.
    capillary_constant_mm2, -- a², at normal gravity.
    sigma_mN_m, -- Surface tension.
    U_sigma_mN_m, -- Expanded uncertainty by full propagation; fits use this one.
    U_appendix_mN_m, -- The same by Kondou's Eq. A8, which takes the tube pairs as independent.
    pair_disagreement, -- Largest difference between two tube pairs, over its expanded uncertainty.
    coalesce(pair_disagreement > 1, false) AS pairs_disagree, -- Whether that exceeds 1.
    density_source, -- The file, or the equation of state.
    apparatus_id, -- The calibration used.
    reading_ids, -- The readings used.
    NOT (superseded OR withdrawn) AS is_current -- Whether it stands today.
FROM internal.reductions JOIN main.measurement_history USING (measurement_id)
LEFT JOIN readings USING (measurement_id)
ORDER BY measurement_id;

-- What each source of error adds to the uncertainty of a reduction.
CREATE VIEW main.uncertainty_budgets AS
SELECT
    measurement_id, -- The result.
    quantity, -- The source of error.
    U_mN_m, -- Its contribution; they add in quadrature. NULL if unknown.
    100 * (U_mN_m / U_sigma_mN_m) ^ 2 AS share_percent -- Its share of the variance.
FROM internal.uncertainty_budgets JOIN internal.measurement_states USING (measurement_id)
ORDER BY measurement_id, U_mN_m DESC;
