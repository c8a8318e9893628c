-- Written by release 0.1.0 (ab0ef62) from made-up results, and dumped by pg_dump. Never edit it.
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
    sent_utc timestamp with time zone,
    recipient text DEFAULT ''::text NOT NULL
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
    applied boolean NOT NULL,
    finished boolean DEFAULT true NOT NULL
);
CREATE SEQUENCE public.catalogue_imports_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.catalogue_imports_id_seq OWNED BY public.catalogue_imports.id;
CREATE TABLE public.catalogue_sources (
    key text NOT NULL,
    not_before_utc timestamp with time zone NOT NULL,
    tried_utc timestamp with time zone NOT NULL,
    failures integer NOT NULL,
    error text
);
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
    size_m double precision,
    checks json DEFAULT '{}'::json NOT NULL,
    defocus_px double precision,
    defocus_obstruction double precision,
    defocus_range_km double precision,
    defocus_range_min_km double precision,
    defocus_range_max_km double precision,
    defocus_log_odds double precision,
    meteor_probability double precision,
    kind text DEFAULT 'unknown'::text NOT NULL,
    position_err_arcsec double precision,
    track_zero_point double precision,
    magnitude_band text,
    is_copy boolean DEFAULT false NOT NULL,
    track_key text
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
    latency_s double precision,
    pixels_sha256 text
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
    found_snr double precision,
    kind text DEFAULT 'orbital'::text NOT NULL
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
CREATE TABLE public.previews (
    frame_id integer NOT NULL,
    png bytea NOT NULL
);
CREATE TABLE public.problems (
    id integer NOT NULL,
    kind text NOT NULL,
    message text NOT NULL,
    began_utc timestamp with time zone NOT NULL,
    ended_utc timestamp with time zone
);
CREATE SEQUENCE public.problems_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.problems_id_seq OWNED BY public.problems.id;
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
    reprocessed boolean DEFAULT false NOT NULL,
    aperture_m double precision,
    reference_frames integer DEFAULT 0 NOT NULL,
    depth double precision,
    header_doubt text,
    solved_from text,
    zero_point_band text,
    n_stars integer,
    astrometry_rms_arcsec double precision,
    pointing_offset_arcsec double precision,
    zero_point double precision,
    zero_point_err double precision,
    limiting_magnitude double precision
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
    detections.track_key,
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
    detections.checks,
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
    detections.defocus_px,
    detections.defocus_obstruction,
    detections.defocus_range_km,
    detections.defocus_range_min_km,
    detections.defocus_range_max_km,
    detections.defocus_log_odds,
    detections.meteor_probability,
    detections.kind,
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
    detections.size_m,
    detections.position_err_arcsec,
    detections.track_zero_point,
    detections.magnitude_band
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
    searches.aperture_m,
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
    searches.header_doubt,
    searches.solved_from,
    searches.zero_point_band,
    searches.reference_frames,
    searches.depth,
    searches.n_stars,
    searches.astrometry_rms_arcsec,
    searches.pointing_offset_arcsec,
    searches.zero_point,
    searches.zero_point_err,
    searches.limiting_magnitude,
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
    detections.track_key,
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
    detections.checks,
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
    detections.defocus_px,
    detections.defocus_obstruction,
    detections.defocus_range_km,
    detections.defocus_range_min_km,
    detections.defocus_range_max_km,
    detections.defocus_log_odds,
    detections.meteor_probability,
    detections.kind,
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
    detections.size_m,
    detections.position_err_arcsec,
    detections.track_zero_point,
    detections.magnitude_band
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
    alerts.error,
    alerts.recipient,
    alerts.status
   FROM public.alerts
  WHERE (alerts.status = ANY (ARRAY['pending'::text, 'refused'::text]));
CREATE TABLE public.verdicts (
    id integer NOT NULL,
    detection_id integer NOT NULL,
    verdict text NOT NULL,
    note text,
    vetted_utc timestamp with time zone NOT NULL,
    name text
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
ALTER TABLE ONLY public.problems ALTER COLUMN id SET DEFAULT nextval('public.problems_id_seq'::regclass);
ALTER TABLE ONLY public.seams ALTER COLUMN id SET DEFAULT nextval('public.seams_id_seq'::regclass);
ALTER TABLE ONLY public.searches ALTER COLUMN id SET DEFAULT nextval('public.searches_id_seq'::regclass);
ALTER TABLE ONLY public.verdicts ALTER COLUMN id SET DEFAULT nextval('public.verdicts_id_seq'::regclass);
INSERT INTO public.alerts VALUES (1, '90ba0bd7-9307-4ccd-bf17-ef7de397ee51', 'hook', 'initial', 4, NULL, '{"schema": 1, "alert_id": "90ba0bd7-9307-4ccd-bf17-ef7de397ee51", "type": "initial", "detection": {"id": 1, "frame_id": 1, "path": "/raw.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T12:01:42.085Z", "verdict": null, "track_key": "1111111111111111-13-343", "x0": 0.0, "y0": 7192.0, "x1": 4000.0, "y1": 9192.0, "length_px": 4472.13595499958, "angle_deg": 26.56505117707799, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": "clock", "utc_earliest": "2022-01-22T12:01:42.085Z", "utc_latest": "2022-01-22T12:01:42.085Z", "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}', 'sent', 1, NULL, '2026-12-25 00:02:33.83615+00', '2026-12-25 00:02:38.282227+00', '');
INSERT INTO public.alerts VALUES (2, '30aa79e1-c98c-4e91-953b-43b04ea84a37', 'hook', 'update', 4, NULL, '{"schema": 1, "alert_id": "30aa79e1-c98c-4e91-953b-43b04ea84a37", "type": "update", "detection": {"id": 2, "frame_id": 2, "path": "/0.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T12:01:29.623Z", "verdict": "real", "track_key": "1111111111111111-13-343", "x0": 0.0, "y0": 3096.0, "x1": 2000.0, "y1": 4096.0, "length_px": 2236.06797749979, "angle_deg": 26.56505117707799, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": "wcs", "utc_earliest": "2022-01-22T12:01:29.623Z", "utc_latest": "2022-01-22T12:01:29.623Z", "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}, "replaces": [1]}', 'sent', 1, NULL, '2026-12-25 00:02:34.772556+00', '2026-12-25 00:02:38.330712+00', '');
INSERT INTO public.alerts VALUES (3, '4d62fdc9-8ec8-4f08-bb21-d05eecc06db5', 'hook', 'update', 4, NULL, '{"schema": 1, "alert_id": "4d62fdc9-8ec8-4f08-bb21-d05eecc06db5", "type": "update", "detection": {"id": 4, "frame_id": 2, "path": "/0.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T12:01:29.623Z", "verdict": "real", "track_key": "1111111111111111-13-343", "x0": 0.0, "y0": 3096.0, "x1": 4000.0, "y1": 5096.0, "length_px": 4472.13595499958, "angle_deg": 26.56505117707799, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": "wcs", "utc_earliest": "2022-01-22T12:01:29.623Z", "utc_latest": "2022-01-22T12:01:29.623Z", "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}, "replaces": [2, 3]}', 'sent', 1, NULL, '2026-12-25 00:02:36.125411+00', '2026-12-25 00:02:38.361553+00', '');
INSERT INTO public.alerts VALUES (4, '191580f2-eda6-4846-b9b8-41cd98c22492', 'hook', 'initial', 7, NULL, '{"schema": 1, "alert_id": "191580f2-eda6-4846-b9b8-41cd98c22492", "type": "initial", "detection": {"id": 5, "frame_id": 4, "path": "/mended.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T13:00:00.000Z", "verdict": null, "track_key": "4444444444444444-12-2", "x0": 1.0, "y0": 2.0, "x1": 200.0, "y1": 90.0, "length_px": 217.5890622251036, "angle_deg": 23.855544106684377, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}', 'sent', 1, NULL, '2026-12-25 00:02:36.487867+00', '2026-12-25 00:02:38.408368+00', '');
INSERT INTO public.alerts VALUES (5, '187faad4-c0a3-49c3-8b4e-38e0e9d11bfd', 'hook', 'retraction', 7, NULL, '{"schema": 1, "alert_id": "187faad4-c0a3-49c3-8b4e-38e0e9d11bfd", "type": "retraction", "detection": {"id": 5, "frame_id": 4, "path": "/mended.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T13:00:00.000Z", "verdict": "artefact", "track_key": "4444444444444444-12-2", "x0": 1.0, "y0": 2.0, "x1": 200.0, "y1": 90.0, "length_px": 217.5890622251036, "angle_deg": 23.855544106684377, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}', 'sent', 1, NULL, '2026-12-25 00:02:36.671113+00', '2026-12-25 00:02:38.439751+00', '');
INSERT INTO public.alerts VALUES (6, 'd56a0556-d86d-4cc6-9211-8693c160dbc4', 'hook', 'retraction', 7, NULL, '{"schema": 1, "alert_id": "d56a0556-d86d-4cc6-9211-8693c160dbc4", "type": "retraction", "detection": {"id": 7, "frame_id": 4, "path": "/mended.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T13:00:00.000Z", "verdict": "artefact", "track_key": "4444444444444444-12-2", "x0": 1.0, "y0": 2.0, "x1": 200.0, "y1": 90.0, "length_px": 217.5890622251036, "angle_deg": 23.855544106684377, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}, "replaces": [5]}', 'sent', 1, NULL, '2026-12-25 00:02:37.492633+00', '2026-12-25 00:02:38.509986+00', '');
INSERT INTO public.alerts VALUES (7, '50096e67-d68e-41a4-b972-11a94e3e88b5', 'hook', 'initial', 9, NULL, '{"schema": 1, "alert_id": "50096e67-d68e-41a4-b972-11a94e3e88b5", "type": "initial", "detection": {"id": 9, "frame_id": 6, "path": "/meteor.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T14:00:00.000Z", "verdict": null, "track_key": "5555555555555555-6-2", "x0": 1.0, "y0": 50.0, "x1": 200.0, "y1": 90.0, "length_px": 202.98029461009264, "angle_deg": 11.365290697869828, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": 0.0, "kind": "orbital", "correlation": "correlated", "correlation_reason": null, "norad_id": 5, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}', 'sent', 1, NULL, '2026-12-25 00:02:37.959641+00', '2026-12-25 00:02:38.536947+00', '');
INSERT INTO public.alerts VALUES (8, '9ad97e47-07e3-457f-aed4-033539ae3ff7', 'hook', 'initial', 10, NULL, '{"schema": 1, "alert_id": "9ad97e47-07e3-457f-aed4-033539ae3ff7", "type": "initial", "detection": {"id": 10, "frame_id": 7, "path": "/waiting.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T15:00:00.000Z", "verdict": null, "track_key": "6666666666666666-82+0", "x0": 1.0, "y0": 150.0, "x1": 200.0, "y1": 90.0, "length_px": 207.84850252046562, "angle_deg": 163.2215450613836, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}', 'pending', 0, NULL, '2026-12-25 00:02:38.96357+00', NULL, '');
INSERT INTO public.detections VALUES (1, 1, 2, 'real', '2022-01-22 12:01:42.085017+00', '2022-01-22', 0, 7192, 4000, 9192, 4472.13595499958, 26.56505117707799, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, 'clock', '2022-01-22 12:01:42.085+00', '2022-01-22 12:01:42.085+00', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unknown', NULL, NULL, NULL, true, '1111111111111111-13-343');
INSERT INTO public.detections VALUES (2, 2, 4, 'real', '2022-01-22 12:01:29.623468+00', '2022-01-22', 0, 3096, 2000, 4096, 2236.06797749979, 26.56505117707799, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, 'wcs', '2022-01-22 12:01:29.623+00', '2022-01-22 12:01:29.623+00', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unknown', NULL, NULL, NULL, false, '1111111111111111-13-343');
INSERT INTO public.detections VALUES (3, 3, 4, 'real', '2022-01-22 12:01:54.546568+00', '2022-01-22', 2000, 0, 4000, 1000, 2236.06797749979, 26.56505117707799, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, 'wcs', '2022-01-22 12:01:54.546+00', '2022-01-22 12:01:54.546+00', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unknown', NULL, NULL, NULL, false, '1111111111111111-13-343');
INSERT INTO public.detections VALUES (4, 2, NULL, 'real', '2022-01-22 12:01:29.623468+00', '2022-01-22', 0, 3096, 4000, 5096, 4472.13595499958, 26.56505117707799, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, 'wcs', '2022-01-22 12:01:29.623+00', '2022-01-22 12:01:29.623+00', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unknown', NULL, NULL, NULL, false, '1111111111111111-13-343');
INSERT INTO public.detections VALUES (6, 4, NULL, NULL, '2022-01-22 13:00:00+00', '2022-01-22', 1, 99, 200, 90, 199.2034136253694, 177.4104981527591, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', 'bleed', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unknown', NULL, NULL, NULL, false, NULL);
INSERT INTO public.detections VALUES (8, 5, NULL, NULL, '2022-01-22 13:00:00+00', '2022-01-22', 1, 99, 200, 90, 199.2034136253694, 177.4104981527591, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', 'bleed', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unknown', NULL, NULL, NULL, false, NULL);
INSERT INTO public.detections VALUES (5, 4, 7, 'artefact', '2022-01-22 13:00:00+00', '2022-01-22', 1, 2, 200, 90, 217.5890622251036, 23.855544106684377, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unknown', NULL, NULL, NULL, false, '4444444444444444-12-2');
INSERT INTO public.detections VALUES (7, 5, NULL, 'artefact', '2022-01-22 13:00:00+00', '2022-01-22', 1, 2, 200, 90, 217.5890622251036, 23.855544106684377, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unknown', NULL, NULL, NULL, false, '4444444444444444-12-2');
INSERT INTO public.detections VALUES (10, 7, NULL, NULL, '2022-01-22 15:00:00+00', '2022-01-22', 1, 150, 200, 90, 207.84850252046562, 163.2215450613836, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unchecked', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'unknown', NULL, NULL, NULL, false, '6666666666666666-82+0');
INSERT INTO public.detections VALUES (9, 6, NULL, 'meteor', '2022-01-22 14:00:00+00', '2022-01-22', 1, 50, 200, 90, 202.98029461009264, 11.365290697869828, 'edge', 'inside', 20, 3, 900, 45, '[]', NULL, NULL, NULL, 0, '[]', '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'uncorrelated', NULL, 5, NULL, NULL, NULL, NULL, NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, 0, 'orbital', NULL, NULL, NULL, false, '5555555555555555-6-2');
INSERT INTO public.files VALUES ('/raw.fits', 1, 2880, 0, 1);
INSERT INTO public.files VALUES ('/0.fits', 2, 2880, 0, 1);
INSERT INTO public.files VALUES ('/1.fits', 3, 2880, 0, 1);
INSERT INTO public.files VALUES ('/mended.fits', 4, 2880, 5000000000, 1);
INSERT INTO public.files VALUES ('/meteor.fits', 6, 2880, 0, 1);
INSERT INTO public.files VALUES ('/waiting.fits', 7, 2880, 0, 1);
INSERT INTO public.frames VALUES (1, '/raw.fits', 'b5105fc5a609a78622549c4e99520869e7daa2c6221ba947bab9274b0025afcc', 2880, 0, 'done', NULL, 1, 0, '1970-01-01 00:00:00+00', '2026-12-25 00:02:33.130602+00', '2022-01-22 11:57:26.872473+00', NULL, '2026-12-25 00:02:33.322433+00', '2022-01-22', 0.191831, '1111111111111111111111111111111111111111111111111111111111111111');
INSERT INTO public.frames VALUES (2, '/0.fits', '43984cccd4e1be332732fadd40fdd3f9043dcddedf7c9253ff3ddc1a1338bbad', 2880, 0, 'done', NULL, 1, 0, '1970-01-01 00:00:00+00', '2026-12-25 00:02:34.120373+00', '2022-01-22 11:59:08.957491+00', NULL, '2026-12-25 00:02:34.242003+00', '2022-01-22', 0.12163, '2222222222222222222222222222222222222222222222222222222222222222');
INSERT INTO public.frames VALUES (3, '/1.fits', '93d24a661a7cb8a7a5d87ec278297bcf60d9af9cadf5c693afc5c882f8e46c4c', 2880, 0, 'done', NULL, 1, 0, '1970-01-01 00:00:00+00', '2026-12-25 00:02:34.906178+00', '2022-01-22 12:00:51.042509+00', NULL, '2026-12-25 00:02:35.071788+00', '2022-01-22', 0.16561, '3333333333333333333333333333333333333333333333333333333333333333');
INSERT INTO public.frames VALUES (4, '/mended.fits', 'ba455c7bf5b076caf630d9c25ef5923365115858ea1ca394cc81800ce08fb8fa', 2880, 0, 'done', NULL, 1, 0, '1970-01-01 00:00:05+00', '2026-12-25 00:02:36.142114+00', '2022-01-22 13:00:00+00', NULL, '2026-12-25 00:02:36.193769+00', '2022-01-22', 0.051655, '4444444444444444444444444444444444444444444444444444444444444444');
INSERT INTO public.frames VALUES (6, '/meteor.fits', '21358c3382fe1b0891b5d8a3a61493cbd8eb3bf9c34b7a306994b556692b0114', 2880, 0, 'done', NULL, 1, 0, '1970-01-01 00:00:00+00', '2026-12-25 00:02:37.53748+00', '2022-01-22 14:00:00+00', NULL, '2026-12-25 00:02:37.64149+00', '2022-01-22', 0.10401, '5555555555555555555555555555555555555555555555555555555555555555');
INSERT INTO public.frames VALUES (7, '/waiting.fits', '7e71d97f058b78811c837477753b6d29b4f07a4cbaebe942f6e0dfa5afb1c9fa', 2880, 0, 'done', NULL, 1, 0, '1970-01-01 00:00:00+00', '2026-12-25 00:02:38.572834+00', '2022-01-22 15:00:00+00', NULL, '2026-12-25 00:02:38.70246+00', '2022-01-22', 0.129626, '6666666666666666666666666666666666666666666666666666666666666666');
INSERT INTO public.identity_changes VALUES (9);
INSERT INTO public.ilmt_streaks_version VALUES ('0005');
INSERT INTO public.seams VALUES (1, 3, 2, 'done', NULL, 0, NULL);
INSERT INTO public.search_settings VALUES ('44136fa355b3678a', '{}');
INSERT INTO public.searches VALUES (1, 1, true, '44136fa355b3678a', '0.1.0', '2026-12-25 00:02:33.497674+00', 0, '[40960, 4096]', 'ilmt', 'r', 7, 16, 0, 7, 1, '[]', '2022-01-22 11:57:26.872+00', '2022-01-22 12:16:09.807+00', '2022-01-22 11:58:17.914+00', 102.0850176, NULL, 0.0249231, 0.5, NULL, 29.3617, 79.68529999999998, 2378, 'clock', NULL, NULL, NULL, NULL, NULL, '[]', false, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.searches VALUES (2, 2, true, '44136fa355b3678a', '0.1.0', '2026-12-25 00:02:34.406386+00', 0, '[4096, 4096]', 'ilmt', 'r', 7, 16, 0, 7, 1, '[]', '2022-01-22 11:59:08.957+00', '2022-01-22 12:02:33.127+00', '2022-01-22 12:00:00+00', 102.0850176, NULL, 0.0249231, 0.5, NULL, 29.3617, 79.68529999999998, 2378, 'wcs', NULL, NULL, NULL, NULL, NULL, '[]', false, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.searches VALUES (3, 3, true, '44136fa355b3678a', '0.1.0', '2026-12-25 00:02:35.142875+00', 0, '[4096, 4096]', 'ilmt', 'r', 7, 16, 0, 7, 1, '[]', '2022-01-22 12:00:51.042+00', '2022-01-22 12:04:15.212+00', '2022-01-22 12:01:42.085+00', 102.0850176, NULL, 0.0249231, 0.5, NULL, 29.3617, 79.68529999999998, 2378, 'wcs', NULL, NULL, NULL, NULL, NULL, '[]', false, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.searches VALUES (4, 4, false, '44136fa355b3678a', '0.1.0', '2026-12-25 00:02:36.266962+00', 0, '[256, 256]', 'generic', NULL, 3, 10, 0.01, 6, 0.1, '[]', '2022-01-22 13:00:00+00', NULL, NULL, 30, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', false, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.searches VALUES (5, 4, true, '44136fa355b3678a', '0.1.0', '2026-12-25 00:02:37.101158+00', 0, '[256, 256]', 'generic', 'i', 3, 10, 0.01, 6, 0.1, '[]', '2022-01-22 13:00:00+00', NULL, NULL, 30, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', false, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.searches VALUES (6, 6, true, '44136fa355b3678a', '0.1.0', '2026-12-25 00:02:37.775557+00', 0, '[256, 256]', 'generic', NULL, 3, 10, 0.01, 6, 0.1, '[]', '2022-01-22 14:00:00+00', NULL, NULL, 30, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', false, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.searches VALUES (7, 7, true, '44136fa355b3678a', '0.1.0', '2026-12-25 00:02:38.807535+00', 0, '[256, 256]', 'generic', NULL, 3, 10, 0.01, 6, 0.1, '[]', '2022-01-22 15:00:00+00', NULL, NULL, 30, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '[]', false, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.verdicts VALUES (1, 1, 'real', 'seen in the raw strip', '2026-12-25 00:02:34.064215+00', 'night shift');
INSERT INTO public.verdicts VALUES (2, 2, 'real', 'seen in the raw strip', '2026-12-25 00:02:34.064215+00', 'night shift');
INSERT INTO public.verdicts VALUES (3, 3, 'real', 'seen in the raw strip', '2026-12-25 00:02:34.064215+00', 'night shift');
INSERT INTO public.verdicts VALUES (4, 4, 'real', 'seen in the raw strip', '2026-12-25 00:02:34.064215+00', 'night shift');
INSERT INTO public.verdicts VALUES (5, 5, 'artefact', NULL, '2026-12-25 00:02:36.651349+00', 'night shift');
INSERT INTO public.verdicts VALUES (6, 7, 'artefact', NULL, '2026-12-25 00:02:36.651349+00', 'night shift');
INSERT INTO public.verdicts VALUES (7, 9, 'meteor', NULL, '2026-12-25 00:02:38.153729+00', 'night shift');
SELECT pg_catalog.setval('public.alerts_id_seq', 8, true);
SELECT pg_catalog.setval('public.catalogue_imports_id_seq', 1, false);
SELECT pg_catalog.setval('public.detections_id_seq', 10, true);
SELECT pg_catalog.setval('public.frames_id_seq', 7, true);
SELECT pg_catalog.setval('public.injections_id_seq', 1, false);
SELECT pg_catalog.setval('public.problems_id_seq', 1, false);
SELECT pg_catalog.setval('public.seams_id_seq', 1, true);
SELECT pg_catalog.setval('public.searches_id_seq', 7, true);
SELECT pg_catalog.setval('public.verdicts_id_seq', 7, true);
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
ALTER TABLE ONLY public.catalogue_sources
    ADD CONSTRAINT pk_catalogue_sources PRIMARY KEY (key);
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
ALTER TABLE ONLY public.previews
    ADD CONSTRAINT pk_previews PRIMARY KEY (frame_id);
ALTER TABLE ONLY public.problems
    ADD CONSTRAINT pk_problems PRIMARY KEY (id);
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
CREATE INDEX ix_detections_listing ON public.detections USING btree (observed_utc DESC, id, snr, search_id, night, verdict, kind, correlation, ra0_deg, dec0_deg, ra1_deg, dec1_deg, superseded_by, rejected) WHERE ((superseded_by IS NULL) AND (rejected IS NULL));
CREATE INDEX ix_detections_night ON public.detections USING btree (night);
CREATE INDEX ix_detections_norad_id ON public.detections USING btree (norad_id);
CREATE INDEX ix_detections_observed_utc ON public.detections USING btree (observed_utc);
CREATE INDEX ix_detections_rejected ON public.detections USING btree (observed_utc DESC, id) WHERE (rejected IS NOT NULL);
CREATE INDEX ix_detections_search_id ON public.detections USING btree (search_id);
CREATE INDEX ix_detections_strongest ON public.detections USING btree (snr, id, observed_utc, search_id, night, verdict, kind, correlation, ra0_deg, dec0_deg, ra1_deg, dec1_deg, superseded_by, rejected) WHERE ((superseded_by IS NULL) AND (rejected IS NULL));
CREATE INDEX ix_detections_superseded_by ON public.detections USING btree (superseded_by) WHERE (superseded_by IS NOT NULL);
CREATE INDEX ix_detections_track_key ON public.detections USING btree (track_key);
CREATE INDEX ix_files_frame_id ON public.files USING btree (frame_id);
CREATE INDEX ix_frames_arrived_utc ON public.frames USING btree (arrived_utc);
CREATE INDEX ix_frames_night ON public.frames USING btree (night);
CREATE INDEX ix_frames_observed_utc ON public.frames USING btree (observed_utc);
CREATE INDEX ix_frames_pixels_sha256 ON public.frames USING btree (pixels_sha256);
CREATE UNIQUE INDEX ix_frames_sha256 ON public.frames USING btree (sha256);
CREATE INDEX ix_frames_status_modified_utc ON public.frames USING btree (status, modified_utc);
CREATE INDEX ix_frames_status_observed_utc ON public.frames USING btree (status, observed_utc);
CREATE INDEX ix_injections_search_id ON public.injections USING btree (search_id);
CREATE INDEX ix_orbits_epoch ON public.orbits USING btree (epoch);
CREATE INDEX ix_problems_ended_utc ON public.problems USING btree (ended_utc);
CREATE INDEX ix_seams_status ON public.seams USING btree (status);
CREATE UNIQUE INDEX ix_searches_counted ON public.searches USING btree (frame_id) WHERE counted;
CREATE INDEX ix_searches_frame_id ON public.searches USING btree (frame_id);
CREATE INDEX ix_searches_scan_start_utc ON public.searches USING btree (scan_start_utc);
CREATE INDEX ix_searches_uncounted ON public.searches USING btree (id) WHERE (NOT counted);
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
ALTER TABLE ONLY public.previews
    ADD CONSTRAINT fk_previews_frame_id FOREIGN KEY (frame_id) REFERENCES public.frames(id);
ALTER TABLE ONLY public.seams
    ADD CONSTRAINT fk_seams_neighbour_id FOREIGN KEY (neighbour_id) REFERENCES public.searches(id);
ALTER TABLE ONLY public.seams
    ADD CONSTRAINT fk_seams_search_id FOREIGN KEY (search_id) REFERENCES public.searches(id);
ALTER TABLE ONLY public.searches
    ADD CONSTRAINT fk_searches_frame_id FOREIGN KEY (frame_id) REFERENCES public.frames(id);
ALTER TABLE ONLY public.verdicts
    ADD CONSTRAINT fk_verdicts_detection_id FOREIGN KEY (detection_id) REFERENCES public.detections(id);
