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
