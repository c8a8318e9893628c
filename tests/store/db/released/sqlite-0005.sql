-- Written by release 0.1.0 (ab0ef62) from made-up results, and dumped by sqlite3. Never edit it.
BEGIN TRANSACTION;
CREATE TABLE alerts (
	id INTEGER NOT NULL, 
	alert_id TEXT NOT NULL, 
	destination TEXT NOT NULL, 
	type TEXT NOT NULL, 
	detection_id INTEGER, 
	subject TEXT, 
	payload JSON NOT NULL, 
	status TEXT DEFAULT 'pending' NOT NULL, 
	attempts INTEGER DEFAULT '0' NOT NULL, 
	error TEXT, 
	created_utc DATETIME NOT NULL, 
	sent_utc DATETIME, recipient TEXT DEFAULT '' NOT NULL, 
	CONSTRAINT pk_alerts PRIMARY KEY (id), 
	CONSTRAINT fk_alerts_detection_id FOREIGN KEY(detection_id) REFERENCES detections (id)
);
INSERT INTO "alerts" VALUES(1,'d24a820f-09f7-4af5-9b36-66d1135d40ec','hook','initial',4,NULL,'{"schema": 1, "alert_id": "d24a820f-09f7-4af5-9b36-66d1135d40ec", "type": "initial", "detection": {"id": 1, "frame_id": 1, "path": "/raw.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T12:01:42.085Z", "verdict": null, "track_key": "1111111111111111-13-343", "x0": 0.0, "y0": 7192.0, "x1": 4000.0, "y1": 9192.0, "length_px": 4472.13595499958, "angle_deg": 26.56505117707799, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": "clock", "utc_earliest": "2022-01-22T12:01:42.085Z", "utc_latest": "2022-01-22T12:01:42.085Z", "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}','sent',1,NULL,'2026-12-25 00:02:20.776366','2026-12-25 00:02:25.260630','');
INSERT INTO "alerts" VALUES(2,'5fc43cb7-5290-4d6b-99ac-554a35606ac3','hook','update',4,NULL,'{"schema": 1, "alert_id": "5fc43cb7-5290-4d6b-99ac-554a35606ac3", "type": "update", "detection": {"id": 2, "frame_id": 2, "path": "/0.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T12:01:29.623Z", "verdict": "real", "track_key": "1111111111111111-13-343", "x0": 0.0, "y0": 3096.0, "x1": 2000.0, "y1": 4096.0, "length_px": 2236.06797749979, "angle_deg": 26.56505117707799, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": "wcs", "utc_earliest": "2022-01-22T12:01:29.623Z", "utc_latest": "2022-01-22T12:01:29.623Z", "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}, "replaces": [1]}','sent',1,NULL,'2026-12-25 00:02:24.125227','2026-12-25 00:02:25.282532','');
INSERT INTO "alerts" VALUES(3,'b3ed9b51-1a3e-44c6-9bbf-758ded2ca95a','hook','update',4,NULL,'{"schema": 1, "alert_id": "b3ed9b51-1a3e-44c6-9bbf-758ded2ca95a", "type": "update", "detection": {"id": 4, "frame_id": 2, "path": "/0.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T12:01:29.623Z", "verdict": "real", "track_key": "1111111111111111-13-343", "x0": 0.0, "y0": 3096.0, "x1": 4000.0, "y1": 5096.0, "length_px": 4472.13595499958, "angle_deg": 26.56505117707799, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": "wcs", "utc_earliest": "2022-01-22T12:01:29.623Z", "utc_latest": "2022-01-22T12:01:29.623Z", "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}, "replaces": [2, 3]}','sent',1,NULL,'2026-12-25 00:02:24.568351','2026-12-25 00:02:25.308447','');
INSERT INTO "alerts" VALUES(4,'ad45d38c-c93f-412c-af0c-8cf667c39a5d','hook','initial',7,NULL,'{"schema": 1, "alert_id": "ad45d38c-c93f-412c-af0c-8cf667c39a5d", "type": "initial", "detection": {"id": 5, "frame_id": 4, "path": "/mended.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T13:00:00.000Z", "verdict": null, "track_key": "4444444444444444-12-2", "x0": 1.0, "y0": 2.0, "x1": 200.0, "y1": 90.0, "length_px": 217.5890622251036, "angle_deg": 23.855544106684377, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}','sent',1,NULL,'2026-12-25 00:02:24.697050','2026-12-25 00:02:25.318575','');
INSERT INTO "alerts" VALUES(5,'56187541-2ea9-4986-b476-9ff8982cc1ee','hook','retraction',7,NULL,'{"schema": 1, "alert_id": "56187541-2ea9-4986-b476-9ff8982cc1ee", "type": "retraction", "detection": {"id": 5, "frame_id": 4, "path": "/mended.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T13:00:00.000Z", "verdict": "artefact", "track_key": "4444444444444444-12-2", "x0": 1.0, "y0": 2.0, "x1": 200.0, "y1": 90.0, "length_px": 217.5890622251036, "angle_deg": 23.855544106684377, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}','sent',1,NULL,'2026-12-25 00:02:24.726442','2026-12-25 00:02:25.337698','');
INSERT INTO "alerts" VALUES(6,'8832d46c-6013-494f-95cc-a3045af289b1','hook','retraction',7,NULL,'{"schema": 1, "alert_id": "8832d46c-6013-494f-95cc-a3045af289b1", "type": "retraction", "detection": {"id": 7, "frame_id": 4, "path": "/mended.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T13:00:00.000Z", "verdict": "artefact", "track_key": "4444444444444444-12-2", "x0": 1.0, "y0": 2.0, "x1": 200.0, "y1": 90.0, "length_px": 217.5890622251036, "angle_deg": 23.855544106684377, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}, "replaces": [5]}','sent',1,NULL,'2026-12-25 00:02:25.005492','2026-12-25 00:02:25.359115','');
INSERT INTO "alerts" VALUES(7,'5714901b-88b7-4275-a421-b5a5693c20c6','hook','initial',9,NULL,'{"schema": 1, "alert_id": "5714901b-88b7-4275-a421-b5a5693c20c6", "type": "initial", "detection": {"id": 9, "frame_id": 5, "path": "/meteor.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T14:00:00.000Z", "verdict": null, "track_key": "5555555555555555-6-2", "x0": 1.0, "y0": 50.0, "x1": 200.0, "y1": 90.0, "length_px": 202.98029461009264, "angle_deg": 11.365290697869828, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": 0.0, "kind": "orbital", "correlation": "correlated", "correlation_reason": null, "norad_id": 5, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}','sent',1,NULL,'2026-12-25 00:02:25.176969','2026-12-25 00:02:25.382899','');
INSERT INTO "alerts" VALUES(8,'f0682901-95ed-4483-9a1d-6fead4399cfd','hook','initial',10,NULL,'{"schema": 1, "alert_id": "f0682901-95ed-4483-9a1d-6fead4399cfd", "type": "initial", "detection": {"id": 10, "frame_id": 6, "path": "/waiting.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T15:00:00.000Z", "verdict": null, "track_key": "6666666666666666-82+0", "x0": 1.0, "y0": 150.0, "x1": 200.0, "y1": 90.0, "length_px": 207.84850252046562, "angle_deg": 163.2215450613836, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "checks": {}, "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "defocus_px": null, "defocus_obstruction": null, "defocus_range_km": null, "defocus_range_min_km": null, "defocus_range_max_km": null, "defocus_log_odds": null, "meteor_probability": null, "kind": "unknown", "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null, "position_err_arcsec": null, "track_zero_point": null, "magnitude_band": null}}','pending',0,NULL,'2026-12-25 00:02:25.569525',NULL,'');
CREATE TABLE catalogue_imports (
	id INTEGER NOT NULL, 
	imported_utc DATETIME NOT NULL, 
	epoch_days JSON NOT NULL, 
	applied BOOLEAN NOT NULL, finished BOOLEAN DEFAULT 1 NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE catalogue_sources (
	"key" TEXT NOT NULL, 
	not_before_utc DATETIME NOT NULL, 
	tried_utc DATETIME NOT NULL, 
	failures INTEGER NOT NULL, 
	error TEXT, 
	CONSTRAINT pk_catalogue_sources PRIMARY KEY ("key")
);
CREATE TABLE daemon (
	id INTEGER NOT NULL, 
	host TEXT NOT NULL, 
	pid INTEGER NOT NULL, 
	heartbeat_utc DATETIME NOT NULL, 
	running BOOLEAN NOT NULL, 
	problems JSON NOT NULL, 
	CONSTRAINT pk_daemon PRIMARY KEY (id)
);
CREATE TABLE detections (
	id INTEGER NOT NULL, 
	search_id INTEGER NOT NULL, 
	superseded_by INTEGER, 
	verdict TEXT, 
	observed_utc DATETIME NOT NULL, 
	night DATE NOT NULL, 
	x0 DOUBLE NOT NULL, 
	y0 DOUBLE NOT NULL, 
	x1 DOUBLE NOT NULL, 
	y1 DOUBLE NOT NULL, 
	length_px DOUBLE NOT NULL, 
	angle_deg DOUBLE NOT NULL, 
	end0 TEXT NOT NULL, 
	end1 TEXT NOT NULL, 
	snr DOUBLE, 
	fwhm_px DOUBLE, 
	flux DOUBLE, 
	flux_err DOUBLE, 
	flags JSON NOT NULL, 
	end0_err_px DOUBLE, 
	end1_err_px DOUBLE, 
	cross_err_px DOUBLE, 
	bow_px DOUBLE, 
	light_curve JSON, 
	light_curve_err JSON, 
	rejected TEXT, 
	ra0_deg DOUBLE, 
	dec0_deg DOUBLE, 
	ra1_deg DOUBLE, 
	dec1_deg DOUBLE, 
	position_angle_deg DOUBLE, 
	position_source TEXT, 
	utc_earliest DATETIME, 
	utc_latest DATETIME, 
	utc0 DATETIME, 
	utc1 DATETIME, 
	utc0_err_s DOUBLE, 
	utc1_err_s DOUBLE, 
	measured_rate_deg_s DOUBLE, 
	measured_rate_err_deg_s DOUBLE, 
	height_km DOUBLE, 
	height_err_km DOUBLE, 
	direction_deg DOUBLE, 
	correlation TEXT, 
	correlation_reason TEXT, 
	norad_id INTEGER, 
	object_name TEXT, 
	cross_track_arcmin DOUBLE, 
	time_residual_s DOUBLE, 
	angle_residual_deg DOUBLE, 
	element_age_days DOUBLE, 
	chance_probability DOUBLE, 
	candidates JSON, 
	range_km DOUBLE, 
	rate_deg_s DOUBLE, 
	rate_source TEXT, 
	assumed_height_km DOUBLE, 
	phase_angle_deg DOUBLE, 
	magnitude DOUBLE, 
	magnitude_err DOUBLE, 
	size_m DOUBLE, checks JSON DEFAULT '{}' NOT NULL, defocus_px DOUBLE, defocus_obstruction DOUBLE, defocus_range_km DOUBLE, defocus_range_min_km DOUBLE, defocus_range_max_km DOUBLE, defocus_log_odds DOUBLE, meteor_probability DOUBLE, kind TEXT DEFAULT 'unknown' NOT NULL, position_err_arcsec DOUBLE, track_zero_point DOUBLE, magnitude_band TEXT, is_copy BOOLEAN DEFAULT 0 NOT NULL, track_key TEXT, 
	CONSTRAINT pk_detections PRIMARY KEY (id), 
	CONSTRAINT fk_detections_search_id FOREIGN KEY(search_id) REFERENCES searches (id), 
	CONSTRAINT fk_detections_superseded_by FOREIGN KEY(superseded_by) REFERENCES detections (id)
);
INSERT INTO "detections" VALUES(1,1,2,'real','2022-01-22 12:01:42.085017','2022-01-22',0.0,7192.0,4000.0,9192.0,4472.13595499958,2.65650511770779900193e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,'clock','2022-01-22 12:01:42.085000','2022-01-22 12:01:42.085000',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unknown',NULL,NULL,NULL,1,'1111111111111111-13-343');
INSERT INTO "detections" VALUES(2,2,4,'real','2022-01-22 12:01:29.623468','2022-01-22',0.0,3096.0,2000.0,4096.0,2236.06797749979,2.65650511770779900193e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,'wcs','2022-01-22 12:01:29.623000','2022-01-22 12:01:29.623000',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unknown',NULL,NULL,NULL,0,'1111111111111111-13-343');
INSERT INTO "detections" VALUES(3,3,4,'real','2022-01-22 12:01:54.546568','2022-01-22',2000.0,0.0,4000.0,1000.0,2236.06797749979,2.65650511770779900193e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,'wcs','2022-01-22 12:01:54.546000','2022-01-22 12:01:54.546000',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unknown',NULL,NULL,NULL,0,'1111111111111111-13-343');
INSERT INTO "detections" VALUES(4,2,NULL,'real','2022-01-22 12:01:29.623468','2022-01-22',0.0,3096.0,4000.0,5096.0,4472.13595499958,2.65650511770779900193e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,'wcs','2022-01-22 12:01:29.623000','2022-01-22 12:01:29.623000',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unknown',NULL,NULL,NULL,0,'1111111111111111-13-343');
INSERT INTO "detections" VALUES(5,4,7,'artefact','2022-01-22 13:00:00.000000','2022-01-22',1.0,2.0,200.0,90.0,2.17589062225103589296e+02,2.38555441066843769708e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unknown',NULL,NULL,NULL,0,'4444444444444444-12-2');
INSERT INTO "detections" VALUES(6,4,NULL,NULL,'2022-01-22 13:00:00.000000','2022-01-22',1.0,99.0,200.0,90.0,1.99203413625369392999e+02,1.77410498152759089408e+02,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]','bleed',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unknown',NULL,NULL,NULL,0,NULL);
INSERT INTO "detections" VALUES(7,5,NULL,'artefact','2022-01-22 13:00:00.000000','2022-01-22',1.0,2.0,200.0,90.0,2.17589062225103589296e+02,2.38555441066843769708e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unknown',NULL,NULL,NULL,0,'4444444444444444-12-2');
INSERT INTO "detections" VALUES(8,5,NULL,NULL,'2022-01-22 13:00:00.000000','2022-01-22',1.0,99.0,200.0,90.0,1.99203413625369392999e+02,1.77410498152759089408e+02,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]','bleed',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unknown',NULL,NULL,NULL,0,NULL);
INSERT INTO "detections" VALUES(9,6,NULL,'meteor','2022-01-22 14:00:00.000000','2022-01-22',1.0,50.0,200.0,90.0,2.02980294610092641964e+02,1.13652906978698275963e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'uncorrelated',NULL,5,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,0.0,'orbital',NULL,NULL,NULL,0,'5555555555555555-6-2');
INSERT INTO "detections" VALUES(10,7,NULL,NULL,'2022-01-22 15:00:00.000000','2022-01-22',1.0,150.0,200.0,90.0,2.07848502520465615371e+02,1.63221545061383608299e+02,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'{}',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unknown',NULL,NULL,NULL,0,'6666666666666666-82+0');
CREATE TABLE files (
	path TEXT NOT NULL, 
	frame_id INTEGER NOT NULL, 
	size_bytes BIGINT NOT NULL, 
	mtime_ns BIGINT NOT NULL, 
	ctime_ns BIGINT NOT NULL, 
	CONSTRAINT pk_files PRIMARY KEY (path), 
	CONSTRAINT fk_files_frame_id FOREIGN KEY(frame_id) REFERENCES frames (id)
);
INSERT INTO "files" VALUES('/raw.fits',1,2880,0,1);
INSERT INTO "files" VALUES('/0.fits',2,2880,0,1);
INSERT INTO "files" VALUES('/1.fits',3,2880,0,1);
INSERT INTO "files" VALUES('/mended.fits',4,2880,5000000000,1);
INSERT INTO "files" VALUES('/meteor.fits',5,2880,0,1);
INSERT INTO "files" VALUES('/waiting.fits',6,2880,0,1);
CREATE TABLE frames (
	id INTEGER NOT NULL, 
	path TEXT NOT NULL, 
	sha256 TEXT, 
	size_bytes BIGINT NOT NULL, 
	written_bytes BIGINT NOT NULL, 
	status TEXT NOT NULL, 
	error TEXT, 
	attempts INTEGER DEFAULT '0' NOT NULL, 
	failures INTEGER DEFAULT '0' NOT NULL, 
	modified_utc DATETIME NOT NULL, 
	arrived_utc DATETIME NOT NULL, 
	observed_utc DATETIME NOT NULL, 
	not_before_utc DATETIME, 
	finished_utc DATETIME, 
	night DATE NOT NULL, 
	latency_s DOUBLE, pixels_sha256 TEXT, 
	CONSTRAINT pk_frames PRIMARY KEY (id)
);
INSERT INTO "frames" VALUES(1,'/raw.fits','b5105fc5a609a78622549c4e99520869e7daa2c6221ba947bab9274b0025afcc',2880,0,'done',NULL,1,0,'1970-01-01 00:00:00.000000','2026-12-25 00:02:20.127400','2022-01-22 11:57:26.872473',NULL,'2026-12-25 00:02:20.202459','2022-01-22',0.075059,'1111111111111111111111111111111111111111111111111111111111111111');
INSERT INTO "frames" VALUES(2,'/0.fits','43984cccd4e1be332732fadd40fdd3f9043dcddedf7c9253ff3ddc1a1338bbad',2880,0,'done',NULL,1,0,'1970-01-01 00:00:00.000000','2026-12-25 00:02:21.080369','2022-01-22 11:59:08.957491',NULL,'2026-12-25 00:02:21.155806','2022-01-22',0.075437,'2222222222222222222222222222222222222222222222222222222222222222');
INSERT INTO "frames" VALUES(3,'/1.fits','93d24a661a7cb8a7a5d87ec278297bcf60d9af9cadf5c693afc5c882f8e46c4c',2880,0,'done',NULL,1,0,'1970-01-01 00:00:00.000000','2026-12-25 00:02:24.156159','2022-01-22 12:00:51.042509',NULL,'2026-12-25 00:02:24.183981','2022-01-22',0.027822,'3333333333333333333333333333333333333333333333333333333333333333');
INSERT INTO "frames" VALUES(4,'/mended.fits','ba455c7bf5b076caf630d9c25ef5923365115858ea1ca394cc81800ce08fb8fa',2880,0,'done',NULL,1,0,'1970-01-01 00:00:05.000000','2026-12-25 00:02:24.623679','2022-01-22 13:00:00.000000',NULL,'2026-12-25 00:02:24.632966','2022-01-22',0.009287,'4444444444444444444444444444444444444444444444444444444444444444');
INSERT INTO "frames" VALUES(5,'/meteor.fits','21358c3382fe1b0891b5d8a3a61493cbd8eb3bf9c34b7a306994b556692b0114',2880,0,'done',NULL,1,0,'1970-01-01 00:00:00.000000','2026-12-25 00:02:25.037332','2022-01-22 14:00:00.000000',NULL,'2026-12-25 00:02:25.079748','2022-01-22',0.042416,'5555555555555555555555555555555555555555555555555555555555555555');
INSERT INTO "frames" VALUES(6,'/waiting.fits','7e71d97f058b78811c837477753b6d29b4f07a4cbaebe942f6e0dfa5afb1c9fa',2880,0,'done',NULL,1,0,'1970-01-01 00:00:00.000000','2026-12-25 00:02:25.425291','2022-01-22 15:00:00.000000',NULL,'2026-12-25 00:02:25.475724','2022-01-22',0.050433,'6666666666666666666666666666666666666666666666666666666666666666');
CREATE TABLE identity_changes (
	detection_id INTEGER NOT NULL, 
	PRIMARY KEY (detection_id), 
	CONSTRAINT fk_identity_changes_detection_id FOREIGN KEY(detection_id) REFERENCES detections (id)
);
INSERT INTO "identity_changes" VALUES(9);
CREATE TABLE ilmt_streaks_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT ilmt_streaks_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "ilmt_streaks_version" VALUES('0005');
CREATE TABLE injection_runs (
	search_id INTEGER NOT NULL, 
	finished_utc DATETIME NOT NULL, 
	error TEXT, 
	CONSTRAINT pk_injection_runs PRIMARY KEY (search_id), 
	CONSTRAINT fk_injection_runs_search_id FOREIGN KEY(search_id) REFERENCES searches (id)
);
CREATE TABLE injections (
	id INTEGER NOT NULL, 
	search_id INTEGER NOT NULL, 
	snr DOUBLE NOT NULL, 
	angle_deg DOUBLE NOT NULL, 
	length_px DOUBLE NOT NULL, 
	defocus_fwhm DOUBLE NOT NULL, 
	magnitude DOUBLE, 
	found_snr DOUBLE, kind TEXT DEFAULT 'orbital' NOT NULL, 
	CONSTRAINT pk_injections PRIMARY KEY (id), 
	CONSTRAINT fk_injections_search_id FOREIGN KEY(search_id) REFERENCES injection_runs (search_id)
);
CREATE TABLE orbit_objects (
	norad_id INTEGER NOT NULL, 
	PRIMARY KEY (norad_id)
);
CREATE TABLE orbits (
	norad_id INTEGER NOT NULL, 
	epoch DATETIME NOT NULL, 
	object_name TEXT, 
	mean_motion_rev_day DOUBLE NOT NULL, 
	eccentricity DOUBLE NOT NULL, 
	inclination_deg DOUBLE NOT NULL, 
	ascending_node_deg DOUBLE NOT NULL, 
	perigee_argument_deg DOUBLE NOT NULL, 
	mean_anomaly_deg DOUBLE NOT NULL, 
	bstar DOUBLE NOT NULL, 
	PRIMARY KEY (norad_id, epoch)
);
CREATE TABLE pictures (
	detection_id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	png BLOB NOT NULL, 
	CONSTRAINT pk_pictures PRIMARY KEY (detection_id, kind), 
	CONSTRAINT fk_pictures_detection_id FOREIGN KEY(detection_id) REFERENCES detections (id)
);
CREATE TABLE previews (
	frame_id INTEGER NOT NULL, 
	png BLOB NOT NULL, 
	CONSTRAINT pk_previews PRIMARY KEY (frame_id), 
	CONSTRAINT fk_previews_frame_id FOREIGN KEY(frame_id) REFERENCES frames (id)
);
CREATE TABLE problems (
	id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	message TEXT NOT NULL, 
	began_utc DATETIME NOT NULL, 
	ended_utc DATETIME, 
	CONSTRAINT pk_problems PRIMARY KEY (id)
);
CREATE TABLE seams (
	id INTEGER NOT NULL, 
	search_id INTEGER NOT NULL, 
	neighbour_id INTEGER NOT NULL, 
	status TEXT DEFAULT 'queued' NOT NULL, 
	error TEXT, 
	failures INTEGER DEFAULT '0' NOT NULL, 
	not_before_utc DATETIME, 
	PRIMARY KEY (id), 
	CONSTRAINT fk_seams_search_id FOREIGN KEY(search_id) REFERENCES searches (id), 
	CONSTRAINT fk_seams_neighbour_id FOREIGN KEY(neighbour_id) REFERENCES searches (id)
);
INSERT INTO "seams" VALUES(1,3,2,'done',NULL,0,NULL);
CREATE TABLE search_settings (
	settings_hash TEXT NOT NULL, 
	settings JSON NOT NULL, 
	PRIMARY KEY (settings_hash)
);
INSERT INTO "search_settings" VALUES('44136fa355b3678a','{}');
CREATE TABLE searches (
	id INTEGER NOT NULL, 
	frame_id INTEGER NOT NULL, 
	counted BOOLEAN NOT NULL, 
	settings_hash TEXT NOT NULL, 
	software_version TEXT NOT NULL, 
	searched_utc DATETIME NOT NULL, 
	hdu INTEGER, 
	shape JSON, 
	instrument TEXT, 
	filter TEXT, 
	fwhm_px DOUBLE, 
	noise DOUBLE, 
	masked_fraction DOUBLE, 
	threshold_snr DOUBLE, 
	seconds DOUBLE, 
	warnings JSON, 
	start_utc DATETIME, 
	end_utc DATETIME, 
	scan_start_utc DATETIME, 
	exposure_s DOUBLE, 
	observed_s DOUBLE, 
	row_period_s DOUBLE, 
	clock_err_s DOUBLE, 
	clock_offset_s DOUBLE, 
	latitude_deg DOUBLE, 
	longitude_deg DOUBLE, 
	height_m DOUBLE, 
	position_source TEXT, 
	ra_deg DOUBLE, 
	dec_deg DOUBLE, 
	pixel_scale_arcsec DOUBLE, 
	width_deg DOUBLE, 
	area_deg2 DOUBLE, 
	footprint_deg JSON, reprocessed BOOLEAN DEFAULT 0 NOT NULL, aperture_m DOUBLE, reference_frames INTEGER DEFAULT '0' NOT NULL, depth DOUBLE, header_doubt TEXT, solved_from TEXT, zero_point_band TEXT, n_stars INTEGER, astrometry_rms_arcsec DOUBLE, pointing_offset_arcsec DOUBLE, zero_point DOUBLE, zero_point_err DOUBLE, limiting_magnitude DOUBLE, 
	CONSTRAINT pk_searches PRIMARY KEY (id), 
	CONSTRAINT fk_searches_frame_id FOREIGN KEY(frame_id) REFERENCES frames (id)
);
INSERT INTO "searches" VALUES(1,1,1,'44136fa355b3678a','0.1.0','2026-12-25 00:02:20.318753',0,'[40960, 4096]','ilmt','r',7.0,16.0,0.0,7.0,1.0,'[]','2022-01-22 11:57:26.872000','2022-01-22 12:16:09.807000','2022-01-22 11:58:17.914000',102.0850176,NULL,0.0249231,0.5,NULL,29.3617,7.96852999999999838092e+01,2378.0,'clock',NULL,NULL,NULL,NULL,NULL,'[]',0,NULL,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "searches" VALUES(2,2,1,'44136fa355b3678a','0.1.0','2026-12-25 00:02:21.227415',0,'[4096, 4096]','ilmt','r',7.0,16.0,0.0,7.0,1.0,'[]','2022-01-22 11:59:08.957000','2022-01-22 12:02:33.127000','2022-01-22 12:00:00.000000',102.0850176,NULL,0.0249231,0.5,NULL,29.3617,7.96852999999999838092e+01,2378.0,'wcs',NULL,NULL,NULL,NULL,NULL,'[]',0,NULL,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "searches" VALUES(3,3,1,'44136fa355b3678a','0.1.0','2026-12-25 00:02:24.211733',0,'[4096, 4096]','ilmt','r',7.0,16.0,0.0,7.0,1.0,'[]','2022-01-22 12:00:51.042000','2022-01-22 12:04:15.212000','2022-01-22 12:01:42.085000',102.0850176,NULL,0.0249231,0.5,NULL,29.3617,7.96852999999999838092e+01,2378.0,'wcs',NULL,NULL,NULL,NULL,NULL,'[]',0,NULL,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "searches" VALUES(4,4,0,'44136fa355b3678a','0.1.0','2026-12-25 00:02:24.660491',0,'[256, 256]','generic',NULL,3.0,10.0,0.01,6.0,0.1,'[]','2022-01-22 13:00:00.000000',NULL,NULL,30.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',0,NULL,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "searches" VALUES(5,4,1,'44136fa355b3678a','0.1.0','2026-12-25 00:02:24.893013',0,'[256, 256]','generic','i',3.0,10.0,0.01,6.0,0.1,'[]','2022-01-22 13:00:00.000000',NULL,NULL,30.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',0,NULL,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "searches" VALUES(6,5,1,'44136fa355b3678a','0.1.0','2026-12-25 00:02:25.117664',0,'[256, 256]','generic',NULL,3.0,10.0,0.01,6.0,0.1,'[]','2022-01-22 14:00:00.000000',NULL,NULL,30.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',0,NULL,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "searches" VALUES(7,6,1,'44136fa355b3678a','0.1.0','2026-12-25 00:02:25.478915',0,'[256, 256]','generic',NULL,3.0,10.0,0.01,6.0,0.1,'[]','2022-01-22 15:00:00.000000',NULL,NULL,30.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',0,NULL,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE verdicts (
	id INTEGER NOT NULL, 
	detection_id INTEGER NOT NULL, 
	verdict TEXT NOT NULL, 
	note TEXT, 
	vetted_utc DATETIME NOT NULL, name TEXT, 
	CONSTRAINT pk_verdicts PRIMARY KEY (id), 
	CONSTRAINT fk_verdicts_detection_id FOREIGN KEY(detection_id) REFERENCES detections (id)
);
INSERT INTO "verdicts" VALUES(1,1,'real','seen in the raw strip','2026-12-25 00:02:21.005213','night shift');
INSERT INTO "verdicts" VALUES(2,2,'real','seen in the raw strip','2026-12-25 00:02:21.005213','night shift');
INSERT INTO "verdicts" VALUES(3,3,'real','seen in the raw strip','2026-12-25 00:02:21.005213','night shift');
INSERT INTO "verdicts" VALUES(4,4,'real','seen in the raw strip','2026-12-25 00:02:21.005213','night shift');
INSERT INTO "verdicts" VALUES(5,5,'artefact',NULL,'2026-12-25 00:02:24.726073','night shift');
INSERT INTO "verdicts" VALUES(6,7,'artefact',NULL,'2026-12-25 00:02:24.726073','night shift');
INSERT INTO "verdicts" VALUES(7,9,'meteor',NULL,'2026-12-25 00:02:25.198473','night shift');
CREATE INDEX ix_frames_arrived_utc ON frames (arrived_utc);
CREATE INDEX ix_frames_night ON frames (night);
CREATE INDEX ix_frames_observed_utc ON frames (observed_utc);
CREATE UNIQUE INDEX ix_frames_sha256 ON frames (sha256);
CREATE INDEX ix_frames_status_modified_utc ON frames (status, modified_utc);
CREATE INDEX ix_frames_status_observed_utc ON frames (status, observed_utc);
CREATE INDEX ix_files_frame_id ON files (frame_id);
CREATE UNIQUE INDEX ix_searches_counted ON searches (frame_id) WHERE counted = 1;
CREATE INDEX ix_searches_frame_id ON searches (frame_id);
CREATE INDEX ix_searches_scan_start_utc ON searches (scan_start_utc);
CREATE INDEX ix_detections_night ON detections (night);
CREATE INDEX ix_detections_norad_id ON detections (norad_id);
CREATE INDEX ix_detections_observed_utc ON detections (observed_utc);
CREATE INDEX ix_detections_search_id ON detections (search_id);
CREATE INDEX ix_alerts_detection_id ON alerts (detection_id);
CREATE INDEX ix_alerts_sent_utc ON alerts (sent_utc);
CREATE INDEX ix_alerts_status_destination_attempts_id ON alerts (status, destination, attempts, id);
CREATE UNIQUE INDEX ix_alerts_subject_destination ON alerts (subject, destination);
CREATE INDEX ix_seams_status ON seams (status);
CREATE INDEX ix_detections_superseded_by ON detections (superseded_by) WHERE superseded_by IS NOT NULL;
CREATE INDEX ix_orbits_epoch ON orbits (epoch);
CREATE INDEX ix_injections_search_id ON injections (search_id);
CREATE INDEX ix_verdicts_detection_id ON verdicts (detection_id);
CREATE INDEX ix_problems_ended_utc ON problems (ended_utc);
CREATE INDEX ix_frames_pixels_sha256 ON frames (pixels_sha256);
CREATE INDEX ix_detections_track_key ON detections (track_key);
CREATE INDEX ix_detections_listing ON detections (observed_utc DESC, id, snr, search_id, night, verdict, kind, correlation, ra0_deg, dec0_deg, ra1_deg, dec1_deg, superseded_by, rejected) WHERE superseded_by IS NULL AND rejected IS NULL;
CREATE INDEX ix_detections_strongest ON detections (snr, id, observed_utc, search_id, night, verdict, kind, correlation, ra0_deg, dec0_deg, ra1_deg, dec1_deg, superseded_by, rejected) WHERE superseded_by IS NULL AND rejected IS NULL;
CREATE INDEX ix_detections_rejected ON detections (observed_utc DESC, id) WHERE rejected IS NOT NULL;
CREATE INDEX ix_searches_uncounted ON searches (id) WHERE counted = 0;
CREATE INDEX ix_detections_flags ON detections (flags);
CREATE VIEW v_frames AS SELECT frames.id, frames.path, frames.status, frames.error, frames.night, frames.observed_utc, (SELECT count(*) AS count_1 
FROM detections 
WHERE detections.search_id = searches.id AND detections.rejected IS NULL AND detections.superseded_by IS NULL) AS n_detections, searches.hdu, searches.shape, searches.instrument, searches.filter, searches.fwhm_px, searches.noise, searches.masked_fraction, searches.threshold_snr, searches.seconds, searches.aperture_m, searches.warnings, searches.start_utc, searches.end_utc, searches.scan_start_utc, searches.exposure_s, searches.observed_s, searches.row_period_s, searches.clock_err_s, searches.clock_offset_s, searches.latitude_deg, searches.longitude_deg, searches.height_m, searches.position_source, searches.ra_deg, searches.dec_deg, searches.pixel_scale_arcsec, searches.width_deg, searches.area_deg2, searches.footprint_deg, searches.header_doubt, searches.solved_from, searches.zero_point_band, searches.reference_frames, searches.depth, searches.n_stars, searches.astrometry_rms_arcsec, searches.pointing_offset_arcsec, searches.zero_point, searches.zero_point_err, searches.limiting_magnitude, frames.sha256, frames.size_bytes, frames.attempts, frames.arrived_utc, frames.finished_utc, frames.latency_s, searches.settings_hash, searches.software_version 
FROM frames LEFT OUTER JOIN searches ON searches.frame_id = frames.id AND searches.counted = 1;
CREATE VIEW v_detections AS SELECT detections.id, searches.frame_id, frames.path, detections.night, detections.observed_utc, detections.verdict, detections.track_key, detections.x0, detections.y0, detections.x1, detections.y1, detections.length_px, detections.angle_deg, detections.end0, detections.end1, detections.snr, detections.fwhm_px, detections.flux, detections.flux_err, detections.flags, detections.end0_err_px, detections.end1_err_px, detections.cross_err_px, detections.bow_px, detections.light_curve, detections.light_curve_err, detections.checks, detections.rejected, detections.ra0_deg, detections.dec0_deg, detections.ra1_deg, detections.dec1_deg, detections.position_angle_deg, detections.position_source, detections.utc_earliest, detections.utc_latest, detections.utc0, detections.utc1, detections.utc0_err_s, detections.utc1_err_s, detections.measured_rate_deg_s, detections.measured_rate_err_deg_s, detections.height_km, detections.height_err_km, detections.direction_deg, detections.defocus_px, detections.defocus_obstruction, detections.defocus_range_km, detections.defocus_range_min_km, detections.defocus_range_max_km, detections.defocus_log_odds, detections.meteor_probability, detections.kind, detections.correlation, detections.correlation_reason, detections.norad_id, detections.object_name, detections.cross_track_arcmin, detections.time_residual_s, detections.angle_residual_deg, detections.element_age_days, detections.chance_probability, detections.candidates, detections.range_km, detections.rate_deg_s, detections.rate_source, detections.assumed_height_km, detections.phase_angle_deg, detections.magnitude, detections.magnitude_err, detections.size_m, detections.position_err_arcsec, detections.track_zero_point, detections.magnitude_band 
FROM detections JOIN searches ON searches.id = detections.search_id JOIN frames ON frames.id = searches.frame_id 
WHERE searches.counted = 1 AND detections.superseded_by IS NULL AND detections.rejected IS NULL;
CREATE VIEW v_rejected_lines AS SELECT detections.id, searches.frame_id, frames.path, detections.night, detections.observed_utc, detections.verdict, detections.track_key, detections.x0, detections.y0, detections.x1, detections.y1, detections.length_px, detections.angle_deg, detections.end0, detections.end1, detections.snr, detections.fwhm_px, detections.flux, detections.flux_err, detections.flags, detections.end0_err_px, detections.end1_err_px, detections.cross_err_px, detections.bow_px, detections.light_curve, detections.light_curve_err, detections.checks, detections.rejected, detections.ra0_deg, detections.dec0_deg, detections.ra1_deg, detections.dec1_deg, detections.position_angle_deg, detections.position_source, detections.utc_earliest, detections.utc_latest, detections.utc0, detections.utc1, detections.utc0_err_s, detections.utc1_err_s, detections.measured_rate_deg_s, detections.measured_rate_err_deg_s, detections.height_km, detections.height_err_km, detections.direction_deg, detections.defocus_px, detections.defocus_obstruction, detections.defocus_range_km, detections.defocus_range_min_km, detections.defocus_range_max_km, detections.defocus_log_odds, detections.meteor_probability, detections.kind, detections.correlation, detections.correlation_reason, detections.norad_id, detections.object_name, detections.cross_track_arcmin, detections.time_residual_s, detections.angle_residual_deg, detections.element_age_days, detections.chance_probability, detections.candidates, detections.range_km, detections.rate_deg_s, detections.rate_source, detections.assumed_height_km, detections.phase_angle_deg, detections.magnitude, detections.magnitude_err, detections.size_m, detections.position_err_arcsec, detections.track_zero_point, detections.magnitude_band 
FROM detections JOIN searches ON searches.id = detections.search_id JOIN frames ON frames.id = searches.frame_id 
WHERE searches.counted = 1 AND detections.superseded_by IS NULL AND detections.rejected IS NOT NULL;
CREATE VIEW v_undelivered_alerts AS SELECT alerts.id, alerts.alert_id, alerts.destination, alerts.type, alerts.created_utc, alerts.attempts, alerts.error, alerts.recipient, alerts.status 
FROM alerts 
WHERE alerts.status IN ('pending', 'refused');
COMMIT;
