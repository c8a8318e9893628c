-- Written by release 0.1.0 (47b2aaa) from made-up results, and dumped by pg_dump. Never edit it.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.alerts (
    id integer NOT NULL,
    alert_id text NOT NULL,
    destination text NOT NULL,
    type text NOT NULL,
    detection_id integer,
    subject text,
    payload json NOT NULL,
    status text DEFAULT 'pending'::text NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    error text,
    created_utc timestamp with time zone NOT NULL,
    sent_utc timestamp with time zone
);
CREATE SEQUENCE public.alerts_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.alerts_id_seq OWNED BY public.alerts.id;
CREATE TABLE public.catalogue_imports (
    id integer NOT NULL,
    imported_utc timestamp with time zone NOT NULL,
    epoch_days json NOT NULL,
    applied boolean NOT NULL
);
CREATE SEQUENCE public.catalogue_imports_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.catalogue_imports_id_seq OWNED BY public.catalogue_imports.id;
CREATE TABLE public.daemon (
    id integer NOT NULL,
    host text NOT NULL,
    pid integer NOT NULL,
    heartbeat_utc timestamp with time zone NOT NULL,
    running boolean NOT NULL,
    problems json NOT NULL
);
CREATE TABLE public.detections (
    id integer NOT NULL,
    search_id integer NOT NULL,
    superseded_by integer,
    verdict text,
    observed_utc timestamp with time zone NOT NULL,
    night date NOT NULL,
    x0 double precision NOT NULL,
    y0 double precision NOT NULL,
    x1 double precision NOT NULL,
    y1 double precision NOT NULL,
    length_px double precision NOT NULL,
    angle_deg double precision NOT NULL,
    end0 text NOT NULL,
    end1 text NOT NULL,
    snr double precision,
    fwhm_px double precision,
    flux double precision,
    flux_err double precision,
    flags json NOT NULL,
    end0_err_px double precision,
    end1_err_px double precision,
    cross_err_px double precision,
    bow_px double precision,
    light_curve json,
    light_curve_err json,
    rejected text,
    ra0_deg double precision,
    dec0_deg double precision,
    ra1_deg double precision,
    dec1_deg double precision,
    position_angle_deg double precision,
    position_source text,
    utc_earliest timestamp with time zone,
    utc_latest timestamp with time zone,
    utc0 timestamp with time zone,
    utc1 timestamp with time zone,
    utc0_err_s double precision,
    utc1_err_s double precision,
    measured_rate_deg_s double precision,
    measured_rate_err_deg_s double precision,
    height_km double precision,
    height_err_km double precision,
    direction_deg double precision,
    correlation text,
    correlation_reason text,
    norad_id integer,
    object_name text,
    cross_track_arcmin double precision,
    time_residual_s double precision,
    angle_residual_deg double precision,
    element_age_days double precision,
    chance_probability double precision,
    candidates json,
    range_km double precision,
    rate_deg_s double precision,
    rate_source text,
    assumed_height_km double precision,
    phase_angle_deg double precision,
    magnitude double precision,
    magnitude_err double precision,
    size_m double precision
);
CREATE SEQUENCE public.detections_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.detections_id_seq OWNED BY public.detections.id;
CREATE TABLE public.files (
    path text NOT NULL,
    frame_id integer NOT NULL,
    size_bytes bigint NOT NULL,
    mtime_ns bigint NOT NULL,
    ctime_ns bigint NOT NULL
);
CREATE TABLE public.frames (
    id integer NOT NULL,
    path text NOT NULL,
    sha256 text,
    size_bytes bigint NOT NULL,
    written_bytes bigint NOT NULL,
    status text NOT NULL,
    error text,
    attempts integer DEFAULT 0 NOT NULL,
    failures integer DEFAULT 0 NOT NULL,
    modified_utc timestamp with time zone NOT NULL,
    arrived_utc timestamp with time zone NOT NULL,
    observed_utc timestamp with time zone NOT NULL,
    not_before_utc timestamp with time zone,
    finished_utc timestamp with time zone,
    night date NOT NULL,
    latency_s double precision
);
CREATE SEQUENCE public.frames_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.frames_id_seq OWNED BY public.frames.id;
CREATE TABLE public.identity_changes (
    detection_id integer NOT NULL
);
CREATE TABLE public.ilmt_streaks_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.injection_runs (
    search_id integer NOT NULL,
    finished_utc timestamp with time zone NOT NULL,
    error text
);
CREATE TABLE public.injections (
    id integer NOT NULL,
    search_id integer NOT NULL,
    snr double precision NOT NULL,
    angle_deg double precision NOT NULL,
    length_px double precision NOT NULL,
    defocus_fwhm double precision NOT NULL,
    magnitude double precision,
    found_snr double precision
);
CREATE SEQUENCE public.injections_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.injections_id_seq OWNED BY public.injections.id;
CREATE TABLE public.orbit_objects (
    norad_id integer NOT NULL
);
CREATE TABLE public.orbits (
    norad_id integer NOT NULL,
    epoch timestamp with time zone NOT NULL,
    object_name text,
    mean_motion_rev_day double precision NOT NULL,
    eccentricity double precision NOT NULL,
    inclination_deg double precision NOT NULL,
    ascending_node_deg double precision NOT NULL,
    perigee_argument_deg double precision NOT NULL,
    mean_anomaly_deg double precision NOT NULL,
    bstar double precision NOT NULL
);
CREATE TABLE public.pictures (
    detection_id integer NOT NULL,
    kind text NOT NULL,
    png bytea NOT NULL
);
CREATE TABLE public.seams (
    id integer NOT NULL,
    search_id integer NOT NULL,
    neighbour_id integer NOT NULL,
    status text DEFAULT 'queued'::text NOT NULL,
    error text,
    failures integer DEFAULT 0 NOT NULL,
    not_before_utc timestamp with time zone
);
CREATE SEQUENCE public.seams_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.seams_id_seq OWNED BY public.seams.id;
CREATE TABLE public.search_settings (
    settings_hash text NOT NULL,
    settings json NOT NULL
);
CREATE TABLE public.searches (
    id integer NOT NULL,
    frame_id integer NOT NULL,
    counted boolean NOT NULL,
    settings_hash text NOT NULL,
    software_version text NOT NULL,
    searched_utc timestamp with time zone NOT NULL,
    hdu integer,
    shape json,
    instrument text,
    filter text,
    fwhm_px double precision,
    noise double precision,
    masked_fraction double precision,
    threshold_snr double precision,
    seconds double precision,
    warnings json,
    start_utc timestamp with time zone,
    end_utc timestamp with time zone,
    scan_start_utc timestamp with time zone,
    exposure_s double precision,
    observed_s double precision,
    row_period_s double precision,
    clock_err_s double precision,
    clock_offset_s double precision,
    latitude_deg double precision,
    longitude_deg double precision,
    height_m double precision,
    position_source text,
    ra_deg double precision,
    dec_deg double precision,
    pixel_scale_arcsec double precision,
    width_deg double precision,
    area_deg2 double precision,
    footprint_deg json,
    reprocessed boolean DEFAULT false NOT NULL
);
CREATE SEQUENCE public.searches_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.searches_id_seq OWNED BY public.searches.id;
CREATE VIEW public.v_detections AS
 SELECT detections.id,
    searches.frame_id,
    frames.path,
    detections.night,
    detections.observed_utc,
    detections.verdict,
    detections.x0,
    detections.y0,
    detections.x1,
    detections.y1,
    detections.length_px,
    detections.angle_deg,
    detections.end0,
    detections.end1,
    detections.snr,
    detections.fwhm_px,
    detections.flux,
    detections.flux_err,
    detections.flags,
    detections.end0_err_px,
    detections.end1_err_px,
    detections.cross_err_px,
    detections.bow_px,
    detections.light_curve,
    detections.light_curve_err,
    detections.rejected,
    detections.ra0_deg,
    detections.dec0_deg,
    detections.ra1_deg,
    detections.dec1_deg,
    detections.position_angle_deg,
    detections.position_source,
    detections.utc_earliest,
    detections.utc_latest,
    detections.utc0,
    detections.utc1,
    detections.utc0_err_s,
    detections.utc1_err_s,
    detections.measured_rate_deg_s,
    detections.measured_rate_err_deg_s,
    detections.height_km,
    detections.height_err_km,
    detections.direction_deg,
    detections.correlation,
    detections.correlation_reason,
    detections.norad_id,
    detections.object_name,
    detections.cross_track_arcmin,
    detections.time_residual_s,
    detections.angle_residual_deg,
    detections.element_age_days,
    detections.chance_probability,
    detections.candidates,
    detections.range_km,
    detections.rate_deg_s,
    detections.rate_source,
    detections.assumed_height_km,
    detections.phase_angle_deg,
    detections.magnitude,
    detections.magnitude_err,
    detections.size_m
   FROM ((public.detections
     JOIN public.searches ON ((searches.id = detections.search_id)))
     JOIN public.frames ON ((frames.id = searches.frame_id)))
  WHERE ((searches.counted = true) AND (detections.superseded_by IS NULL) AND (detections.rejected IS NULL));
CREATE VIEW public.v_frames AS
 SELECT frames.id,
    frames.path,
    frames.status,
    frames.error,
    frames.night,
    frames.observed_utc,
    ( SELECT count(*) AS count_1
           FROM public.detections
          WHERE ((detections.search_id = searches.id) AND (detections.rejected IS NULL) AND (detections.superseded_by IS NULL))) AS n_detections,
    searches.hdu,
    searches.shape,
    searches.instrument,
    searches.filter,
    searches.fwhm_px,
    searches.noise,
    searches.masked_fraction,
    searches.threshold_snr,
    searches.seconds,
    searches.warnings,
    searches.start_utc,
    searches.end_utc,
    searches.scan_start_utc,
    searches.exposure_s,
    searches.observed_s,
    searches.row_period_s,
    searches.clock_err_s,
    searches.clock_offset_s,
    searches.latitude_deg,
    searches.longitude_deg,
    searches.height_m,
    searches.position_source,
    searches.ra_deg,
    searches.dec_deg,
    searches.pixel_scale_arcsec,
    searches.width_deg,
    searches.area_deg2,
    searches.footprint_deg,
    frames.sha256,
    frames.size_bytes,
    frames.attempts,
    frames.arrived_utc,
    frames.finished_utc,
    frames.latency_s,
    searches.settings_hash,
    searches.software_version
   FROM (public.frames
     LEFT JOIN public.searches ON (((searches.frame_id = frames.id) AND (searches.counted = true))));
CREATE VIEW public.v_rejected_lines AS
 SELECT detections.id,
    searches.frame_id,
    frames.path,
    detections.night,
    detections.observed_utc,
    detections.verdict,
    detections.x0,
    detections.y0,
    detections.x1,
    detections.y1,
    detections.length_px,
    detections.angle_deg,
    detections.end0,
    detections.end1,
    detections.snr,
    detections.fwhm_px,
    detections.flux,
    detections.flux_err,
    detections.flags,
    detections.end0_err_px,
    detections.end1_err_px,
    detections.cross_err_px,
    detections.bow_px,
    detections.light_curve,
    detections.light_curve_err,
    detections.rejected,
    detections.ra0_deg,
    detections.dec0_deg,
    detections.ra1_deg,
    detections.dec1_deg,
    detections.position_angle_deg,
    detections.position_source,
    detections.utc_earliest,
    detections.utc_latest,
    detections.utc0,
    detections.utc1,
    detections.utc0_err_s,
    detections.utc1_err_s,
    detections.measured_rate_deg_s,
    detections.measured_rate_err_deg_s,
    detections.height_km,
    detections.height_err_km,
    detections.direction_deg,
    detections.correlation,
    detections.correlation_reason,
    detections.norad_id,
    detections.object_name,
    detections.cross_track_arcmin,
    detections.time_residual_s,
    detections.angle_residual_deg,
    detections.element_age_days,
    detections.chance_probability,
    detections.candidates,
    detections.range_km,
    detections.rate_deg_s,
    detections.rate_source,
    detections.assumed_height_km,
    detections.phase_angle_deg,
    detections.magnitude,
    detections.magnitude_err,
    detections.size_m
   FROM ((public.detections
     JOIN public.searches ON ((searches.id = detections.search_id)))
     JOIN public.frames ON ((frames.id = searches.frame_id)))
  WHERE ((searches.counted = true) AND (detections.superseded_by IS NULL) AND (detections.rejected IS NOT NULL));
CREATE VIEW public.v_undelivered_alerts AS
 SELECT alerts.id,
    alerts.alert_id,
    alerts.destination,
    alerts.type,
    alerts.created_utc,
    alerts.attempts,
    alerts.error
   FROM public.alerts
  WHERE (alerts.status = 'pending'::text);
CREATE TABLE public.verdicts (
    id integer NOT NULL,
    detection_id integer NOT NULL,
    verdict text NOT NULL,
    note text,
    vetted_utc timestamp with time zone NOT NULL
);
CREATE SEQUENCE public.verdicts_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.verdicts_id_seq OWNED BY public.verdicts.id;
ALTER TABLE ONLY public.alerts ALTER COLUMN id SET DEFAULT nextval('public.alerts_id_seq'::regclass);
ALTER TABLE ONLY public.catalogue_imports ALTER COLUMN id SET DEFAULT nextval('public.catalogue_imports_id_seq'::regclass);
ALTER TABLE ONLY public.detections ALTER COLUMN id SET DEFAULT nextval('public.detections_id_seq'::regclass);
ALTER TABLE ONLY public.frames ALTER COLUMN id SET DEFAULT nextval('public.frames_id_seq'::regclass);
ALTER TABLE ONLY public.injections ALTER COLUMN id SET DEFAULT nextval('public.injections_id_seq'::regclass);
ALTER TABLE ONLY public.seams ALTER COLUMN id SET DEFAULT nextval('public.seams_id_seq'::regclass);
ALTER TABLE ONLY public.searches ALTER COLUMN id SET DEFAULT nextval('public.searches_id_seq'::regclass);
ALTER TABLE ONLY public.verdicts ALTER COLUMN id SET DEFAULT nextval('public.verdicts_id_seq'::regclass);
INSERT INTO public.alerts VALUES (2, '76c9968b-dff5-4154-9c64-4618e1d7e619', 'hook', 'initial', 3, NULL, '{"schema": 1, "alert_id": "76c9968b-dff5-4154-9c64-4618e1d7e619", "type": "initial", "detection": {"id": 2, "frame_id": 2, "path": "/1.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T12:00:51.042Z", "verdict": null, "x0": 200.0, "y0": -0.5, "x1": 400.0, "y1": 90.0, "length_px": 219.52277786143287, "angle_deg": 24.34675185470492, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": ["wide"], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null}}', 'pending', 0, NULL, '2026-12-23 19:28:03.234101+00', NULL);
INSERT INTO public.alerts VALUES (1, 'acbfccba-699d-45ca-b350-39ff0d4b5ab5', 'hook', 'initial', 3, NULL, '{"schema": 1, "alert_id": "acbfccba-699d-45ca-b350-39ff0d4b5ab5", "type": "initial", "detection": {"id": 1, "frame_id": 1, "path": "/0.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T11:59:08.957Z", "verdict": null, "x0": 1.0, "y0": 4000.0, "x1": 200.0, "y1": 4095.5, "length_px": 220.72890612695022, "angle_deg": 25.63632556132655, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null}}', 'sent', 1, NULL, '2026-12-23 19:28:03.212476+00', '2026-12-23 19:28:03.23975+00');
INSERT INTO public.alerts VALUES (3, '8d58b1c8-e740-408e-8722-1725eaae5741', 'hook', 'update', 3, NULL, '{"schema": 1, "alert_id": "8d58b1c8-e740-408e-8722-1725eaae5741", "type": "update", "detection": {"id": 3, "frame_id": 1, "path": "/0.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T11:59:08.957Z", "verdict": "real", "x0": 1.0, "y0": 4000.0, "x1": 400.0, "y1": 4186.0, "length_px": 440.2238067165382, "angle_deg": 24.993305262259735, "end0": "edge", "end1": "inside", "snr": 30.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [1.0, 2.0], "light_curve_err": [0.1, 0.1], "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null}, "replaces": [1, 2]}', 'pending', 0, NULL, '2026-12-23 19:28:03.272144+00', NULL);
INSERT INTO public.alerts VALUES (4, 'efdd8a2b-cb72-4851-8d6e-2aac69b709d6', 'hook', 'health', NULL, NULL, '{"schema": 1, "alert_id": "efdd8a2b-cb72-4851-8d6e-2aac69b709d6", "type": "health", "health": {"kind": "failed_frame", "message": "/broken.fits: not a FITS file", "utc": "2026-12-23T19:28:03.309Z"}}', 'pending', 0, NULL, '2026-12-23 19:28:03.309808+00', NULL);
INSERT INTO public.catalogue_imports VALUES (1, '2026-12-23 19:28:03.31774+00', '["2022-01-22"]', false);
INSERT INTO public.daemon VALUES (1, 'observatory', 11859, '2026-12-23 19:28:03.326318+00', false, '{}');
INSERT INTO public.detections VALUES (2, 2, 3, NULL, '2022-01-22 12:00:51.042509+00', '2022-01-22', 200, -0.5, 400, 90, 219.52277786143287, 24.34675185470492, 'edge', 'inside', 20, 3, 900, 45, '["wide"]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.detections VALUES (1, 1, 3, 'real', '2022-01-22 11:59:08.957491+00', '2022-01-22', 1, 4000, 200, 4095.5, 220.72890612695022, 25.63632556132655, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.detections VALUES (3, 1, NULL, 'real', '2022-01-22 11:59:08.957+00', '2022-01-22', 1, 4000, 400, 4186, 440.2238067165382, 24.993305262259735, 'edge', 'inside', 30, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[1.0, 2.0]', '[0.1, 0.1]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.detections VALUES (5, 3, NULL, NULL, '2026-12-23 19:28:03.273096+00', '2026-12-23', 1, 2, 200, 90, 217.5890622251036, 23.855544106684377, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', 'spike', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.detections VALUES (4, 3, NULL, 'artefact', '2026-12-23 19:28:03.273096+00', '2026-12-23', 1, 2, 200, 90, 217.5890622251036, 23.855544106684377, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.detections VALUES (7, 4, NULL, NULL, '2022-01-22 12:00:00+00', '2022-01-22', 1, 2, 200, 90, 217.5890622251036, 23.855544106684377, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', 'spike', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.detections VALUES (6, 4, NULL, 'artefact', '2022-01-22 12:00:00+00', '2022-01-22', 1, 2, 200, 90, 217.5890622251036, 23.855544106684377, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.files VALUES ('/0.fits', 1, 2880, 0, 1);
INSERT INTO public.files VALUES ('/1.fits', 2, 2880, 0, 1);
INSERT INTO public.files VALUES ('/देवस्थल/a.fits', 3, 2880, 0, 1);
INSERT INTO public.files VALUES ('/copy/0.fits', 1, 2880, 0, 1);
INSERT INTO public.files VALUES ('/broken.fits', 4, 2880, 0, 1);
INSERT INTO public.files VALUES ('/waiting.fits', 5, 2880, 0, 1);
INSERT INTO public.frames VALUES (1, '/0.fits', '8318183cb432a64633141a805935efe8972f3cd7c0b3e786d48b464cc9ec2bdb', 2880, 0, 'done', NULL, 1, 0, '1970-01-01 00:00:00+00', '2026-12-23 19:28:03.172628+00', '2022-01-22 11:59:08.957491+00', NULL, '2026-12-23 19:28:03.183753+00', '2022-01-22', 0.011125);
INSERT INTO public.frames VALUES (2, '/1.fits', '7209305c7c165760a41129009ba24ce202177a2934e017df20470887d1df040b', 2880, 0, 'done', NULL, 1, 0, '1970-01-01 00:00:00+00', '2026-12-23 19:28:03.214536+00', '2022-01-22 12:00:51.042509+00', NULL, '2026-12-23 19:28:03.219605+00', '2022-01-22', 0.005069);
INSERT INTO public.frames VALUES (3, '/देवस्थल/a.fits', '276bb3fcfeef294eae79467a1be4e9f382a11e2ef1bd15896805b03c958d8952', 2880, 0, 'done', NULL, 1, 0, '1970-01-01 00:00:00+00', '2026-12-23 19:28:03.273096+00', '2022-01-22 12:00:00+00', NULL, '2026-12-23 19:28:03.27775+00', '2022-01-22', 0.004654);
INSERT INTO public.frames VALUES (4, '/broken.fits', 'd23d56f6308a474559b4ca7a503bc7519b0b34544a1793bfb14c30851f482ffc', 2880, 0, 'failed', '/broken.fits: not a FITS file', 1, 0, '1970-01-01 00:00:00+00', '2026-12-23 19:28:03.303603+00', '2026-12-23 19:28:03.303603+00', NULL, '2026-12-23 19:28:03.308253+00', '2026-01-01', NULL);
INSERT INTO public.frames VALUES (5, '/waiting.fits', 'b8b18d50bcc500f91664874f911e685edeec4488505b27ba00984574f5954fd9', 2880, 0, 'queued', NULL, 0, 0, '1970-01-01 00:00:00+00', '2026-12-23 19:28:03.310499+00', '2026-12-23 19:28:03.310499+00', NULL, NULL, '2026-01-01', NULL);
INSERT INTO public.ilmt_streaks_version VALUES ('0004');
INSERT INTO public.injection_runs VALUES (1, '2026-12-23 19:28:03.323821+00', NULL);
INSERT INTO public.injections VALUES (1, 1, 9, 30, 4000, 0, 18.5, 8.5);
INSERT INTO public.injections VALUES (2, 1, 9, 30, 4000, 0, 18.5, NULL);
INSERT INTO public.orbit_objects VALUES (90001);
INSERT INTO public.orbits VALUES (90001, '2022-01-22 12:00:00+00', 'TEST', 15, 1e-05, 55, 120, 80, 280, 0);
INSERT INTO public.pictures VALUES (1, 'track', '\x89504e470d0a1a0a0000000d494844520000000200000002080000000057dd52f80000000e49444154789c638c62606260000001d4005ed418b5940000000049454e44ae426082');
INSERT INTO public.pictures VALUES (3, 'track', '\x89504e470d0a1a0a0000000d494844520000000200000002080000000057dd52f80000000e49444154789c638c62606260000001d4005ed418b5940000000049454e44ae426082');
INSERT INTO public.seams VALUES (1, 2, 1, 'done', NULL, 0, NULL);
INSERT INTO public.search_settings VALUES ('44136fa355b3678a', '{}');
INSERT INTO public.search_settings VALUES ('1e4402248dc22399', '{"hdu": 0, "detection": {"min_snr": 8.0}}');
INSERT INTO public.searches VALUES (1, 1, true, '44136fa355b3678a', '0.1.0', '2026-12-23 19:28:03.194371+00', 0, '[4096, 4096]', 'ilmt', 'r', 7, 16, 0, 7, 1, '[]', '2022-01-22 11:59:08.957+00', '2022-01-22 12:02:33.127+00', '2022-01-22 12:00:00+00', 102.0850176, NULL, 0.0249231, 0.1, NULL, 29.3617, 79.68529999999998, 2378, 'wcs', NULL, NULL, NULL, NULL, NULL, '[]', false);
INSERT INTO public.searches VALUES (2, 2, true, '44136fa355b3678a', '0.1.0', '2026-12-23 19:28:03.225239+00', 0, '[4096, 4096]', 'ilmt', 'r', 7, 16, 0, 7, 1, '[]', '2022-01-22 12:00:51.042+00', '2022-01-22 12:04:15.212+00', '2022-01-22 12:01:42.085+00', 102.0850176, NULL, 0.0249231, 0.1, NULL, 29.3617, 79.68529999999998, 2378, 'wcs', NULL, NULL, NULL, NULL, NULL, '[]', false);
INSERT INTO public.searches VALUES (3, 3, false, '44136fa355b3678a', '0.1.0', '2026-12-23 19:28:03.282379+00', 0, '[256, 256]', 'generic', NULL, 3, 10, 0.01, 6, 0.1, '["no time in the header"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', false);
INSERT INTO public.searches VALUES (4, 3, true, '1e4402248dc22399', '0.1.0', '2026-12-23 19:28:03.293148+00', 0, '[256, 256]', 'generic', NULL, 3, 10, 0.01, 6, 0.1, '["no time in the header"]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', true);
INSERT INTO public.verdicts VALUES (1, 1, 'real', 'seen in both tiles', '2026-12-23 19:28:03.245226+00');
INSERT INTO public.verdicts VALUES (2, 3, 'real', 'seen in both tiles', '2026-12-23 19:28:03.245226+00');
INSERT INTO public.verdicts VALUES (3, 4, 'artefact', 'it''s a spike', '2026-12-23 19:28:03.288344+00');
INSERT INTO public.verdicts VALUES (4, 6, 'artefact', 'it''s a spike', '2026-12-23 19:28:03.288344+00');
SELECT pg_catalog.setval('public.alerts_id_seq', 4, true);
SELECT pg_catalog.setval('public.catalogue_imports_id_seq', 1, true);
SELECT pg_catalog.setval('public.detections_id_seq', 7, true);
SELECT pg_catalog.setval('public.frames_id_seq', 5, true);
SELECT pg_catalog.setval('public.injections_id_seq', 2, true);
SELECT pg_catalog.setval('public.seams_id_seq', 1, true);
SELECT pg_catalog.setval('public.searches_id_seq', 4, true);
SELECT pg_catalog.setval('public.verdicts_id_seq', 4, true);
ALTER TABLE ONLY public.catalogue_imports
    ADD CONSTRAINT catalogue_imports_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.identity_changes
    ADD CONSTRAINT identity_changes_pkey PRIMARY KEY (detection_id);
ALTER TABLE ONLY public.ilmt_streaks_version
    ADD CONSTRAINT ilmt_streaks_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.orbit_objects
    ADD CONSTRAINT orbit_objects_pkey PRIMARY KEY (norad_id);
ALTER TABLE ONLY public.orbits
    ADD CONSTRAINT orbits_pkey PRIMARY KEY (norad_id, epoch);
ALTER TABLE ONLY public.alerts
    ADD CONSTRAINT pk_alerts PRIMARY KEY (id);
ALTER TABLE ONLY public.daemon
    ADD CONSTRAINT pk_daemon PRIMARY KEY (id);
ALTER TABLE ONLY public.detections
    ADD CONSTRAINT pk_detections PRIMARY KEY (id);
ALTER TABLE ONLY public.files
    ADD CONSTRAINT pk_files PRIMARY KEY (path);
ALTER TABLE ONLY public.frames
    ADD CONSTRAINT pk_frames PRIMARY KEY (id);
ALTER TABLE ONLY public.injection_runs
    ADD CONSTRAINT pk_injection_runs PRIMARY KEY (search_id);
ALTER TABLE ONLY public.injections
    ADD CONSTRAINT pk_injections PRIMARY KEY (id);
ALTER TABLE ONLY public.pictures
    ADD CONSTRAINT pk_pictures PRIMARY KEY (detection_id, kind);
ALTER TABLE ONLY public.searches
    ADD CONSTRAINT pk_searches PRIMARY KEY (id);
ALTER TABLE ONLY public.verdicts
    ADD CONSTRAINT pk_verdicts PRIMARY KEY (id);
ALTER TABLE ONLY public.seams
    ADD CONSTRAINT seams_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.search_settings
    ADD CONSTRAINT search_settings_pkey PRIMARY KEY (settings_hash);
CREATE INDEX ix_alerts_detection_id ON public.alerts USING btree (detection_id);
CREATE INDEX ix_alerts_sent_utc ON public.alerts USING btree (sent_utc);
CREATE INDEX ix_alerts_status_destination_attempts_id ON public.alerts USING btree (status, destination, attempts, id);
CREATE UNIQUE INDEX ix_alerts_subject_destination ON public.alerts USING btree (subject, destination);
CREATE INDEX ix_detections_listing ON public.detections USING btree (observed_utc DESC, id, search_id, snr, verdict, correlation, superseded_by, rejected) WHERE ((superseded_by IS NULL) AND (rejected IS NULL));
CREATE INDEX ix_detections_night ON public.detections USING btree (night);
CREATE INDEX ix_detections_norad_id ON public.detections USING btree (norad_id);
CREATE INDEX ix_detections_observed_utc ON public.detections USING btree (observed_utc);
CREATE INDEX ix_detections_search_id ON public.detections USING btree (search_id);
CREATE INDEX ix_detections_snr ON public.detections USING btree (snr);
CREATE INDEX ix_detections_superseded_by ON public.detections USING btree (superseded_by) WHERE (superseded_by IS NOT NULL);
CREATE INDEX ix_files_frame_id ON public.files USING btree (frame_id);
CREATE INDEX ix_frames_arrived_utc ON public.frames USING btree (arrived_utc);
CREATE INDEX ix_frames_night ON public.frames USING btree (night);
CREATE INDEX ix_frames_observed_utc ON public.frames USING btree (observed_utc);
CREATE UNIQUE INDEX ix_frames_sha256 ON public.frames USING btree (sha256);
CREATE INDEX ix_frames_status_modified_utc ON public.frames USING btree (status, modified_utc);
CREATE INDEX ix_frames_status_observed_utc ON public.frames USING btree (status, observed_utc);
CREATE INDEX ix_injections_search_id ON public.injections USING btree (search_id);
CREATE INDEX ix_orbits_epoch ON public.orbits USING btree (epoch);
CREATE INDEX ix_seams_status ON public.seams USING btree (status);
CREATE UNIQUE INDEX ix_searches_counted ON public.searches USING btree (frame_id) WHERE counted;
CREATE INDEX ix_searches_frame_id ON public.searches USING btree (frame_id);
CREATE INDEX ix_searches_scan_start_utc ON public.searches USING btree (scan_start_utc);
CREATE INDEX ix_verdicts_detection_id ON public.verdicts USING btree (detection_id);
ALTER TABLE ONLY public.alerts
    ADD CONSTRAINT fk_alerts_detection_id FOREIGN KEY (detection_id) REFERENCES public.detections(id);
ALTER TABLE ONLY public.detections
    ADD CONSTRAINT fk_detections_search_id FOREIGN KEY (search_id) REFERENCES public.searches(id);
ALTER TABLE ONLY public.detections
    ADD CONSTRAINT fk_detections_superseded_by FOREIGN KEY (superseded_by) REFERENCES public.detections(id);
ALTER TABLE ONLY public.files
    ADD CONSTRAINT fk_files_frame_id FOREIGN KEY (frame_id) REFERENCES public.frames(id);
ALTER TABLE ONLY public.identity_changes
    ADD CONSTRAINT fk_identity_changes_detection_id FOREIGN KEY (detection_id) REFERENCES public.detections(id);
ALTER TABLE ONLY public.injection_runs
    ADD CONSTRAINT fk_injection_runs_search_id FOREIGN KEY (search_id) REFERENCES public.searches(id);
ALTER TABLE ONLY public.injections
    ADD CONSTRAINT fk_injections_search_id FOREIGN KEY (search_id) REFERENCES public.injection_runs(search_id);
ALTER TABLE ONLY public.pictures
    ADD CONSTRAINT fk_pictures_detection_id FOREIGN KEY (detection_id) REFERENCES public.detections(id);
ALTER TABLE ONLY public.seams
    ADD CONSTRAINT fk_seams_neighbour_id FOREIGN KEY (neighbour_id) REFERENCES public.searches(id);
ALTER TABLE ONLY public.seams
    ADD CONSTRAINT fk_seams_search_id FOREIGN KEY (search_id) REFERENCES public.searches(id);
ALTER TABLE ONLY public.searches
    ADD CONSTRAINT fk_searches_frame_id FOREIGN KEY (frame_id) REFERENCES public.frames(id);
ALTER TABLE ONLY public.verdicts
    ADD CONSTRAINT fk_verdicts_detection_id FOREIGN KEY (detection_id) REFERENCES public.detections(id);
