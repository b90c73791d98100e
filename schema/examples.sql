-- The models on one system, best first
SELECT model, n_points, mae_mN_m, ard_percent FROM fits
WHERE system = 'R32+R134a' AND is_current AND mae_mN_m IS NOT NULL ORDER BY mae_mN_m;

-- A fit's parameters with their errors
SELECT name, value, std_error, unit FROM parameters
WHERE system = 'R1224yd(Z)' AND model = 'power-law' AND is_current;

-- Every measurement that involves a fluid
SELECT system, mole_fractions, T_K, sigma_mN_m, doi FROM measurements
WHERE list_contains(fluids, 'R1234yf');

-- The bias of each source
SELECT system, source, count(*) AS n, avg(deviation_mN_m) AS bias_mN_m FROM deviations
WHERE is_current AND model = 'recommended' GROUP BY ALL ORDER BY abs(bias_mN_m) DESC;

-- The ten worst points, with their place in the imported file
SELECT m.system, m.T_K, deviation_mN_m, file_name, line
FROM deviations JOIN measurements m USING (measurement_id)
WHERE is_current AND model = 'recommended' ORDER BY abs(deviation_mN_m) DESC LIMIT 10;

-- Fits that are stale, or could not be made
SELECT system, model, is_stale, status, note FROM fits
WHERE is_current AND (is_stale OR status <> 'ok');

-- k12 of every pair with bubble pressures
SELECT system, value AS k12, std_error FROM parameters
WHERE model = 'k12' AND name = 'k12' AND is_current ORDER BY k12 DESC;

-- Pairs with bubble pressures and no surface tension
SELECT system FROM bubble_pressures EXCEPT SELECT system FROM measurements;

-- The named blends that hold a fluid, and its share
SELECT blend, fractions[list_position(fluids, 'R744')] AS share, basis FROM blends
WHERE list_contains(fluids, 'R744');

-- The papers whose points a fit used
SELECT source, doi, count(*) AS n FROM deviations JOIN sources USING (source)
WHERE system = 'R290' AND model = 'recommended' AND is_current AND used_in_fit GROUP BY ALL;
