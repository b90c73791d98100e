-- Format 1. Rows are only ever added: a correction supersedes a row, an exclusion is a decision.
-- The comment above a table and the one after each column are stored in the database.

CREATE SCHEMA internal;

-- The migrations applied to this file. The highest number is its format version.
CREATE TABLE internal.stdb_format (
    version INTEGER PRIMARY KEY, -- Number of the migration.
    applied_at TIMESTAMP NOT NULL, -- When, in UTC.
    stdb_version VARCHAR NOT NULL -- The release that applied it.
);

-- One row for each transaction that changed the warehouse.
CREATE TABLE internal.runs (
    run_id INTEGER PRIMARY KEY, -- Rises with time.
    kind VARCHAR NOT NULL, -- What was done: import, refit and so on.
    created_at TIMESTAMP NOT NULL, -- When, in UTC.
    command VARCHAR NOT NULL, -- The command line or Python call.
    stdb_version VARCHAR NOT NULL, -- Release of stdb.
    libraries VARCHAR NOT NULL -- Releases of Python and the numeric libraries.
);

-- One row for each imported file.
CREATE TABLE internal.imports (
    import_id INTEGER PRIMARY KEY, -- Key.
    run_id INTEGER NOT NULL REFERENCES internal.runs, -- The run that stored it.
    file_name VARCHAR NOT NULL, -- Name of the file, without its folder.
    sha256 VARCHAR NOT NULL CHECK (length(sha256) = 64), -- Hash of its bytes.
    kind VARCHAR NOT NULL, -- What it held.
    options VARCHAR NOT NULL, -- The options it was read with, as JSON.
    n_rows INTEGER NOT NULL CHECK (n_rows >= 0) -- Rows read.
);

-- Papers, laboratories and libraries that values come from.
CREATE TABLE internal.sources (
    source_id INTEGER PRIMARY KEY, -- Key.
    name VARCHAR NOT NULL UNIQUE CHECK (name <> ''), -- A label, or else the DOI.
    import_id INTEGER NOT NULL REFERENCES internal.imports -- Where it first appeared.
);

-- What is known of a source. The newest value of each column holds.
CREATE TABLE internal.citations (
    citation_id INTEGER PRIMARY KEY, -- Rises with time.
    source_id INTEGER NOT NULL REFERENCES internal.sources, -- The source described.
    import_id INTEGER NOT NULL REFERENCES internal.imports, -- Where this came from.
    doi VARCHAR CHECK (doi LIKE '10.%/%' AND doi = lower(doi)), -- DOI in lower case.
    authors VARCHAR, -- Authors, separated by semicolons.
    title VARCHAR, -- Title.
    journal VARCHAR, -- Journal.
    year INTEGER, -- Year of publication.
    volume VARCHAR, -- Volume.
    pages VARCHAR, -- Pages or article number.
    note VARCHAR -- Credit and remarks.
);

-- Pure substances.
CREATE TABLE internal.fluids (
    fluid_id INTEGER PRIMARY KEY, -- Key.
    name VARCHAR NOT NULL UNIQUE CHECK (name <> ''), -- Refrigerant number, or else a name.
    formula VARCHAR, -- Molecular formula, where a file gave one.
    import_id INTEGER NOT NULL REFERENCES internal.imports -- Where it first appeared.
);

-- Every spelling and identifier of a fluid.
CREATE TABLE internal.aliases (
    alias_key VARCHAR PRIMARY KEY, -- The alias without case, spaces or hyphens.
    alias VARCHAR NOT NULL, -- The alias as written.
    kind VARCHAR NOT NULL, -- name, cas or inchikey.
    fluid_id INTEGER NOT NULL REFERENCES internal.fluids, -- The fluid meant.
    import_id INTEGER NOT NULL REFERENCES internal.imports -- Where it came from.
);

-- Sets of constants. A fluid has any number of them.
CREATE TABLE internal.constants (
    constants_id INTEGER PRIMARY KEY, -- Key.
    fluid_id INTEGER NOT NULL REFERENCES internal.fluids, -- The fluid.
    source_id INTEGER NOT NULL REFERENCES internal.sources, -- Who gives them.
    import_id INTEGER NOT NULL REFERENCES internal.imports, -- The file.
    line INTEGER NOT NULL, -- Line in that file.
    molar_mass_g_mol DOUBLE CHECK (molar_mass_g_mol BETWEEN 1 AND 1e7), -- Molar mass.
    Tc_K DOUBLE CHECK (Tc_K > 0 AND isfinite(Tc_K)), -- Critical temperature.
    pc_MPa DOUBLE CHECK (pc_MPa > 0 AND isfinite(pc_MPa)), -- Critical pressure.
    omega DOUBLE CHECK (isfinite(omega)), -- Acentric factor.
    rhoc_mol_m3 DOUBLE CHECK (rhoc_mol_m3 > 0 AND isfinite(rhoc_mol_m3)), -- Critical density.
    Tb_K DOUBLE CHECK (Tb_K > 0 AND Tb_K < Tc_K), -- Normal boiling point.
    Tt_K DOUBLE CHECK (Tt_K > 0 AND Tt_K < Tc_K), -- Triple point.
    note VARCHAR -- Remarks.
);

-- Choices of a fluid's preferred constants. The newest holds.
CREATE TABLE internal.preferences (
    preference_id INTEGER PRIMARY KEY, -- Rises with time.
    run_id INTEGER NOT NULL REFERENCES internal.runs, -- When it was made.
    constants_id INTEGER NOT NULL REFERENCES internal.constants, -- The set preferred.
    reason VARCHAR NOT NULL -- Why.
);

-- Sets of fluids.
CREATE TABLE internal.systems (
    system_id INTEGER PRIMARY KEY, -- Key.
    name VARCHAR NOT NULL UNIQUE -- The fluids joined by +, in the order of their numbers.
);

-- The fluids of each system.
CREATE TABLE internal.components (
    system_id INTEGER REFERENCES internal.systems, -- The system.
    position INTEGER CHECK (position >= 1), -- Place in its name and in lists of fractions.
    fluid_id INTEGER NOT NULL REFERENCES internal.fluids, -- The fluid.
    PRIMARY KEY (system_id, position),
    UNIQUE (system_id, fluid_id)
);

-- Named blends. The newest row of a name holds.
CREATE TABLE internal.blends (
    blend_id INTEGER PRIMARY KEY, -- Rises with time.
    name VARCHAR NOT NULL, -- Such as R454B.
    name_key VARCHAR NOT NULL, -- The name without case, spaces or hyphens.
    system_id INTEGER NOT NULL REFERENCES internal.systems, -- Its fluids.
    basis VARCHAR NOT NULL CHECK (basis IN ('mass', 'mole')), -- Basis of the fractions.
    fractions DOUBLE[] NOT NULL CHECK (abs(list_sum(fractions) - 1) < 1e-9), -- In system order.
    source_id INTEGER NOT NULL REFERENCES internal.sources, -- Who defines it.
    import_id INTEGER NOT NULL REFERENCES internal.imports, -- The file.
    line INTEGER NOT NULL -- Line in that file.
);

-- Calibrations of capillary-rise cells. The newest row of a name holds.
CREATE TABLE internal.apparatus (
    apparatus_id INTEGER PRIMARY KEY, -- Rises with time.
    name VARCHAR NOT NULL, -- Name of the cell.
    import_id INTEGER NOT NULL REFERENCES internal.imports, -- The file.
    source_id INTEGER REFERENCES internal.sources, -- Who calibrated it.
    g_m_s2 DOUBLE NOT NULL CHECK (g_m_s2 > 0 AND isfinite(g_m_s2)), -- Local gravity.
    U_dh_mm DOUBLE CHECK (U_dh_mm > 0), -- Expanded uncertainty of a height difference.
    U_rho_percent DOUBLE CHECK (U_rho_percent > 0) -- Expanded uncertainty of the densities.
);

-- The tubes of each calibration.
CREATE TABLE internal.tubes (
    apparatus_id INTEGER REFERENCES internal.apparatus, -- The calibration.
    tube VARCHAR, -- Name of the tube.
    radius_mm DOUBLE NOT NULL CHECK (radius_mm > 0 AND isfinite(radius_mm)), -- Inner radius.
    U_radius_mm DOUBLE CHECK (U_radius_mm > 0), -- Its expanded uncertainty.
    PRIMARY KEY (apparatus_id, tube)
);

-- Measured surface tensions.
CREATE TABLE internal.measurements (
    measurement_id INTEGER PRIMARY KEY, -- Key.
    import_id INTEGER NOT NULL REFERENCES internal.imports, -- The file.
    line INTEGER NOT NULL, -- Line in that file.
    source_id INTEGER NOT NULL REFERENCES internal.sources, -- Who measured it.
    dataset VARCHAR, -- Series or block within the source.
    system_id INTEGER NOT NULL REFERENCES internal.systems, -- The fluids.
    basis VARCHAR NOT NULL, -- Basis of the reported composition.
    reported_fractions DOUBLE[], -- The liquid's composition as reported, in system order.
    mole_fractions DOUBLE[] CHECK (abs(list_sum(mole_fractions) - 1) < 1e-9 AND list_min(mole_fractions) >= 0), -- NULL where it cannot be converted.
    T_K DOUBLE NOT NULL CHECK (T_K > 0 AND isfinite(T_K)), -- Temperature.
    sigma_mN_m DOUBLE NOT NULL CHECK (sigma_mN_m > 0 AND isfinite(sigma_mN_m)), -- Surface tension.
    uncertainty_mN_m DOUBLE CHECK (uncertainty_mN_m > 0 AND isfinite(uncertainty_mN_m)), -- As reported; NULL if unknown.
    coverage_factor DOUBLE CHECK (coverage_factor > 0), -- Its k: 1 for standard, 2 for expanded.
    rho_liquid_kg_m3 DOUBLE CHECK (rho_liquid_kg_m3 > 0), -- Liquid density behind the value.
    rho_vapour_kg_m3 DOUBLE CHECK (rho_vapour_kg_m3 >= 0), -- Vapour density behind the value.
    capillary_constant_mm2 DOUBLE CHECK (capillary_constant_mm2 > 0), -- a², at normal gravity.
    method VARCHAR, -- How it was measured.
    note VARCHAR, -- Remarks.
    supersedes INTEGER REFERENCES internal.measurements, -- The row that this one replaces.
    run_id INTEGER NOT NULL REFERENCES internal.runs, -- The run that stored this row.
    CHECK ((uncertainty_mN_m IS NULL) = (coverage_factor IS NULL))
);

-- Measured bubble pressures.
CREATE TABLE internal.bubble_pressures (
    bubble_pressure_id INTEGER PRIMARY KEY, -- Key.
    import_id INTEGER NOT NULL REFERENCES internal.imports, -- The file.
    line INTEGER NOT NULL, -- Line in that file.
    source_id INTEGER NOT NULL REFERENCES internal.sources, -- Who measured it.
    dataset VARCHAR, -- Series or block within the source.
    system_id INTEGER NOT NULL REFERENCES internal.systems, -- The fluids.
    basis VARCHAR NOT NULL, -- Basis of the reported composition.
    reported_fractions DOUBLE[], -- The liquid's composition as reported, in system order.
    mole_fractions DOUBLE[] CHECK (abs(list_sum(mole_fractions) - 1) < 1e-9 AND list_min(mole_fractions) >= 0), -- NULL where it cannot be converted.
    T_K DOUBLE NOT NULL CHECK (T_K > 0 AND isfinite(T_K)), -- Temperature.
    p_kPa DOUBLE NOT NULL CHECK (p_kPa > 0 AND isfinite(p_kPa)), -- Bubble pressure.
    uncertainty_kPa DOUBLE CHECK (uncertainty_kPa > 0 AND isfinite(uncertainty_kPa)), -- As reported; NULL if unknown.
    coverage_factor DOUBLE CHECK (coverage_factor > 0), -- Its k: 1 for standard, 2 for expanded.
    method VARCHAR, -- How it was measured.
    note VARCHAR, -- Remarks.
    supersedes INTEGER REFERENCES internal.bubble_pressures, -- The row that this one replaces.
    run_id INTEGER NOT NULL REFERENCES internal.runs, -- The run that stored this row.
    CHECK ((uncertainty_kPa IS NULL) = (coverage_factor IS NULL))
);

-- Height differences as read off the microscope.
CREATE TABLE internal.capillary_readings (
    reading_id INTEGER PRIMARY KEY, -- Key.
    import_id INTEGER NOT NULL REFERENCES internal.imports, -- The file.
    line INTEGER NOT NULL, -- Line in that file.
    source_id INTEGER NOT NULL REFERENCES internal.sources, -- Who read it.
    dataset VARCHAR, -- Series within the source.
    system_id INTEGER NOT NULL REFERENCES internal.systems, -- The fluids.
    basis VARCHAR NOT NULL, -- Basis of the reported composition.
    reported_fractions DOUBLE[], -- The liquid's composition as reported, in system order.
    mole_fractions DOUBLE[], -- The same in mole fractions.
    T_K DOUBLE NOT NULL CHECK (T_K > 0 AND isfinite(T_K)), -- Temperature.
    apparatus VARCHAR NOT NULL, -- Name of the cell, whichever calibration holds.
    tube_1 VARCHAR NOT NULL, -- One tube.
    tube_2 VARCHAR NOT NULL CHECK (tube_2 <> tube_1), -- The other.
    dh_mm DOUBLE NOT NULL CHECK (dh_mm <> 0 AND isfinite(dh_mm)), -- Height difference as read.
    rho_liquid_kg_m3 DOUBLE NOT NULL CHECK (rho_liquid_kg_m3 > rho_vapour_kg_m3), -- Liquid density.
    rho_vapour_kg_m3 DOUBLE NOT NULL CHECK (rho_vapour_kg_m3 >= 0), -- Vapour density.
    density_source VARCHAR NOT NULL, -- The file, or the equation of state.
    note VARCHAR -- Remarks.
);

-- How a measurement was derived from readings or from a capillary constant.
CREATE TABLE internal.reductions (
    measurement_id INTEGER PRIMARY KEY REFERENCES internal.measurements, -- The result.
    apparatus_id INTEGER REFERENCES internal.apparatus, -- The calibration used, if any.
    density_source VARCHAR NOT NULL, -- The file, or the equation of state.
    U_appendix_mN_m DOUBLE CHECK (U_appendix_mN_m > 0), -- By Kondou's Eq. A8.
    pair_disagreement DOUBLE CHECK (pair_disagreement >= 0) -- Largest difference between two tube pairs, over its expanded uncertainty.
);

-- The readings behind each reduction.
CREATE TABLE internal.reduced_readings (
    measurement_id INTEGER REFERENCES internal.reductions, -- The result.
    reading_id INTEGER REFERENCES internal.capillary_readings, -- A reading in it.
    sigma_mN_m DOUBLE NOT NULL, -- What this reading alone gives.
    PRIMARY KEY (measurement_id, reading_id)
);

-- Contributions to the uncertainty of each reduction.
CREATE TABLE internal.uncertainty_budgets (
    measurement_id INTEGER REFERENCES internal.reductions, -- The result.
    quantity VARCHAR, -- The source of error.
    U_mN_m DOUBLE CHECK (U_mN_m >= 0), -- Its contribution; NULL if unknown.
    PRIMARY KEY (measurement_id, quantity)
);

-- Curators' decisions. Of those that cover a point, the newest holds.
CREATE TABLE internal.decisions (
    decision_id INTEGER PRIMARY KEY, -- Rises with time.
    run_id INTEGER NOT NULL REFERENCES internal.runs, -- When it was made.
    action VARCHAR NOT NULL, -- exclude, include, withdraw, correct or overrule.
    reason VARCHAR NOT NULL CHECK (trim(reason) <> ''), -- Why.
    measurement_id INTEGER REFERENCES internal.measurements, -- A surface tension that it covers.
    bubble_pressure_id INTEGER REFERENCES internal.bubble_pressures, -- A bubble pressure that it covers.
    source_id INTEGER REFERENCES internal.sources, -- A source that it covers.
    system_id INTEGER REFERENCES internal.systems, -- Narrows the source to a system.
    dataset VARCHAR, -- Narrows the source to a data set.
    import_id INTEGER REFERENCES internal.imports, -- An import that it covers.
    CHECK (coalesce(measurement_id, bubble_pressure_id, source_id, import_id) IS NOT NULL)
);

-- Parameter sets, ours and published, and attempts that failed.
CREATE TABLE internal.fits (
    fit_id INTEGER PRIMARY KEY, -- Key.
    run_id INTEGER NOT NULL REFERENCES internal.runs, -- The run that stored it.
    system_id INTEGER REFERENCES internal.systems, -- NULL for a fit across systems.
    model VARCHAR NOT NULL, -- Name of the model.
    version INTEGER NOT NULL, -- Ours count up from 1, published sets down from 0.
    origin VARCHAR NOT NULL, -- fitted, predictive or published.
    revision INTEGER NOT NULL, -- Revision of the model's fitting method.
    source_id INTEGER REFERENCES internal.sources, -- Who published it.
    import_id INTEGER REFERENCES internal.imports, -- The file of a published set.
    is_fallback BOOLEAN NOT NULL, -- A published set that serves where we have no fit.
    status VARCHAR NOT NULL, -- ok, or why there are no parameters.
    note VARCHAR, -- The reason for a failure, or a caveat.
    options VARCHAR NOT NULL, -- How it was fitted, as JSON.
    T_min_K DOUBLE, -- Lowest temperature of the data behind it.
    T_max_K DOUBLE CHECK (T_max_K >= T_min_K), -- Highest.
    UNIQUE (system_id, model, version),
    CHECK ((origin = 'published') = (source_id IS NOT NULL)),
    CHECK ((origin = 'published') = (version <= 0)),
    CHECK (status = 'ok' OR note IS NOT NULL)
);

-- The parameters of each fit.
CREATE TABLE internal.parameters (
    fit_id INTEGER REFERENCES internal.fits, -- The fit.
    position INTEGER, -- Order within it.
    name VARCHAR NOT NULL, -- Symbol.
    value DOUBLE NOT NULL CHECK (isfinite(value)), -- Value.
    unit VARCHAR NOT NULL, -- Unit; 1 if it has none.
    covariance DOUBLE[], -- Its row of the covariance matrix; NULL if unknown.
    PRIMARY KEY (fit_id, position)
);

-- What each fit read. It is stale once one of these has another state.
CREATE TABLE internal.fit_inputs (
    fit_id INTEGER NOT NULL REFERENCES internal.fits, -- The fit.
    kind VARCHAR NOT NULL, -- measurements, bubble_pressures, constants or fit.
    subject VARCHAR NOT NULL, -- The system or fluid; * for all.
    model VARCHAR NOT NULL, -- The model, where a fit was read; else empty.
    state VARCHAR -- Fingerprint of the points, or key of the constants or fit; NULL if absent.
);

-- The fits that each fit stands on.
CREATE TABLE internal.fit_parents (
    fit_id INTEGER NOT NULL REFERENCES internal.fits, -- The fit.
    parent_id INTEGER NOT NULL REFERENCES internal.fits CHECK (parent_id < fit_id) -- One beneath it.
);

-- Each fit against each surface tension.
CREATE TABLE internal.deviations (
    fit_id INTEGER NOT NULL REFERENCES internal.fits, -- The fit.
    measurement_id INTEGER NOT NULL REFERENCES internal.measurements, -- The point.
    calculated DOUBLE CHECK (calculated >= 0 AND isfinite(calculated)), -- σ in mN/m; NULL if the model has none.
    status VARCHAR NOT NULL, -- As for a prediction.
    weight_U DOUBLE CHECK (weight_U > 0), -- Expanded uncertainty that weighted it; NULL if not fitted.
    excluded BOOLEAN NOT NULL -- Whether it was excluded at the time.
);

-- Each fit against each bubble pressure.
CREATE TABLE internal.pressure_deviations (
    fit_id INTEGER NOT NULL REFERENCES internal.fits, -- The fit.
    bubble_pressure_id INTEGER NOT NULL REFERENCES internal.bubble_pressures, -- The point.
    calculated DOUBLE CHECK (calculated >= 0 AND isfinite(calculated)), -- p in kPa; NULL if the model has none.
    status VARCHAR NOT NULL, -- As for a prediction.
    weight_U DOUBLE CHECK (weight_U > 0), -- Expanded uncertainty that weighted it; NULL if not fitted.
    excluded BOOLEAN NOT NULL -- Whether it was excluded at the time.
);

-- The errors of our own fits, kept so that listing fits need not read every old deviation.
CREATE TABLE internal.stored_errors (
    fit_id INTEGER PRIMARY KEY REFERENCES internal.fits, -- The fit.
    n_points BIGINT NOT NULL, -- Points that were not excluded, and have a value.
    n_without_value BIGINT NOT NULL, -- Those that have none.
    mae_mN_m DOUBLE, -- Mean absolute deviation.
    ard_percent DOUBLE, -- Mean absolute relative deviation.
    bias_percent DOUBLE -- Mean relative deviation.
);

-- Intermediate results of a fit, cell by cell.
CREATE TABLE internal.fit_tables (
    fit_id INTEGER NOT NULL REFERENCES internal.fits, -- The fit.
    step VARCHAR NOT NULL, -- Name of the table.
    item VARCHAR NOT NULL, -- Name of the row.
    name VARCHAR NOT NULL, -- Name of the column.
    value DOUBLE -- The cell.
);

-- Predictions that were saved.
CREATE TABLE internal.predictions (
    run_id INTEGER NOT NULL REFERENCES internal.runs, -- The run that saved it.
    row_number INTEGER NOT NULL, -- Place in the request.
    system_id INTEGER NOT NULL REFERENCES internal.systems, -- The fluids.
    blend VARCHAR, -- The named blend asked for.
    model VARCHAR NOT NULL, -- The model.
    fit_ids INTEGER[] NOT NULL, -- The fits that it read.
    constants_ids INTEGER[] NOT NULL, -- The constants that it read.
    point VARCHAR NOT NULL CHECK (point IN ('bubble', 'dew')), -- Whether the composition is the liquid's or the vapour's.
    mole_fractions DOUBLE[] NOT NULL, -- The composition, in system order.
    T_K DOUBLE NOT NULL, -- Temperature.
    sigma_mN_m DOUBLE CHECK (sigma_mN_m >= 0 AND isfinite(sigma_mN_m)), -- NULL where the status gives a reason.
    U_sigma_mN_m DOUBLE, -- Expanded uncertainty.
    p_kPa DOUBLE, -- Pressure.
    status VARCHAR NOT NULL -- ok, extrapolated or a reason.
);

-- What each audit found.
CREATE TABLE internal.findings (
    run_id INTEGER NOT NULL REFERENCES internal.runs, -- The audit.
    position INTEGER NOT NULL, -- Order within it.
    rule VARCHAR NOT NULL, -- The rule that found it.
    system_id INTEGER NOT NULL REFERENCES internal.systems, -- The fluids.
    source_id INTEGER NOT NULL REFERENCES internal.sources, -- The source in doubt.
    dataset VARCHAR, -- Its series, where the points share one.
    measurement_ids INTEGER[] NOT NULL, -- The points in doubt.
    message VARCHAR NOT NULL -- What was found.
);
