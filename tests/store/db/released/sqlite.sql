-- Written by release 0.1.0 (47b2aaa) from made-up results, and dumped by sqlite3's iterdump. Never edit it.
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
	sent_utc DATETIME, 
	CONSTRAINT pk_alerts PRIMARY KEY (id), 
	CONSTRAINT fk_alerts_detection_id FOREIGN KEY(detection_id) REFERENCES detections (id)
);
INSERT INTO "alerts" VALUES(1,'33360732-d8fe-484a-9ed2-cef70217fe53','hook','initial',3,NULL,'{"schema": 1, "alert_id": "33360732-d8fe-484a-9ed2-cef70217fe53", "type": "initial", "detection": {"id": 1, "frame_id": 1, "path": "/0.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T11:59:08.957Z", "verdict": null, "x0": 1.0, "y0": 4000.0, "x1": 200.0, "y1": 4095.5, "length_px": 220.72890612695022, "angle_deg": 25.63632556132655, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null}}','sent',1,NULL,'2026-12-23 19:28:01.435885','2026-12-23 19:28:01.451736');
INSERT INTO "alerts" VALUES(2,'3896778d-cbdf-420b-86e4-8be9c44b26aa','hook','initial',3,NULL,'{"schema": 1, "alert_id": "3896778d-cbdf-420b-86e4-8be9c44b26aa", "type": "initial", "detection": {"id": 2, "frame_id": 2, "path": "/1.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T12:00:51.042Z", "verdict": null, "x0": 200.0, "y0": -0.5, "x1": 400.0, "y1": 90.0, "length_px": 219.52277786143287, "angle_deg": 24.34675185470492, "end0": "edge", "end1": "inside", "snr": 20.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": ["wide"], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [], "light_curve_err": [], "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null}}','pending',0,NULL,'2026-12-23 19:28:01.447021',NULL);
INSERT INTO "alerts" VALUES(3,'0f21fbb6-4b03-4558-b326-8b211d6b0e62','hook','update',3,NULL,'{"schema": 1, "alert_id": "0f21fbb6-4b03-4558-b326-8b211d6b0e62", "type": "update", "detection": {"id": 3, "frame_id": 1, "path": "/0.fits", "night": "2022-01-22", "observed_utc": "2022-01-22T11:59:08.957Z", "verdict": "real", "x0": 1.0, "y0": 4000.0, "x1": 400.0, "y1": 4186.0, "length_px": 440.2238067165382, "angle_deg": 24.993305262259735, "end0": "edge", "end1": "inside", "snr": 30.0, "fwhm_px": 3.0, "flux": 900.0, "flux_err": 45.0, "flags": [], "end0_err_px": null, "end1_err_px": null, "cross_err_px": null, "bow_px": 0.0, "light_curve": [1.0, 2.0], "light_curve_err": [0.1, 0.1], "rejected": null, "ra0_deg": null, "dec0_deg": null, "ra1_deg": null, "dec1_deg": null, "position_angle_deg": null, "position_source": null, "utc_earliest": null, "utc_latest": null, "utc0": null, "utc1": null, "utc0_err_s": null, "utc1_err_s": null, "measured_rate_deg_s": null, "measured_rate_err_deg_s": null, "height_km": null, "height_err_km": null, "direction_deg": null, "correlation": "unchecked", "correlation_reason": null, "norad_id": null, "object_name": null, "cross_track_arcmin": null, "time_residual_s": null, "angle_residual_deg": null, "element_age_days": null, "chance_probability": null, "candidates": [], "range_km": null, "rate_deg_s": null, "rate_source": null, "assumed_height_km": null, "phase_angle_deg": null, "magnitude": null, "magnitude_err": null, "size_m": null}, "replaces": [1, 2]}','pending',0,NULL,'2026-12-23 19:28:01.478110',NULL);
INSERT INTO "alerts" VALUES(4,'82e64568-3131-4632-b0bf-e14e30e534c9','hook','health',NULL,NULL,'{"schema": 1, "alert_id": "82e64568-3131-4632-b0bf-e14e30e534c9", "type": "health", "health": {"kind": "failed_frame", "message": "/broken.fits: not a FITS file", "utc": "2026-12-23T19:28:01.733Z"}}','pending',0,NULL,'2026-12-23 19:28:01.733155',NULL);
CREATE TABLE catalogue_imports (
	id INTEGER NOT NULL, 
	imported_utc DATETIME NOT NULL, 
	epoch_days JSON NOT NULL, 
	applied BOOLEAN NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "catalogue_imports" VALUES(1,'2026-12-23 19:28:01.740068','["2022-01-22"]',0);
CREATE TABLE daemon (
	id INTEGER NOT NULL, 
	host TEXT NOT NULL, 
	pid INTEGER NOT NULL, 
	heartbeat_utc DATETIME NOT NULL, 
	running BOOLEAN NOT NULL, 
	problems JSON NOT NULL, 
	CONSTRAINT pk_daemon PRIMARY KEY (id)
);
INSERT INTO "daemon" VALUES(1,'observatory',11859,'2026-12-23 19:28:01.747160',0,'{}');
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
	size_m DOUBLE, 
	CONSTRAINT pk_detections PRIMARY KEY (id), 
	CONSTRAINT fk_detections_search_id FOREIGN KEY(search_id) REFERENCES searches (id), 
	CONSTRAINT fk_detections_superseded_by FOREIGN KEY(superseded_by) REFERENCES detections (id)
);
INSERT INTO "detections" VALUES(1,1,3,'real','2022-01-22 11:59:08.957491','2022-01-22',1.0,4000.0,200.0,4095.5,2.20728906126950221279e+02,2.5636325561326550825e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "detections" VALUES(2,2,3,NULL,'2022-01-22 12:00:51.042509','2022-01-22',200.0,-0.5,400.0,90.0,2.19522777861432871315e+02,2.43467518547049195372e+01,'edge','inside',20.0,3.0,900.0,45.0,'["wide"]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "detections" VALUES(3,1,NULL,'real','2022-01-22 11:59:08.957000','2022-01-22',1.0,4000.0,400.0,4186.0,4.40223806716538206256e+02,2.49933052622597351444e+01,'edge','inside',30.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[1.0, 2.0]','[0.1, 0.1]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "detections" VALUES(4,3,NULL,'artefact','2026-12-23 19:28:01.478593','2026-12-23',1.0,2.0,200.0,90.0,2.17589062225103589296e+02,2.38555441066843769708e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "detections" VALUES(5,3,NULL,NULL,'2026-12-23 19:28:01.478593','2026-12-23',1.0,2.0,200.0,90.0,2.17589062225103589296e+02,2.38555441066843769708e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]','spike',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "detections" VALUES(6,4,NULL,'artefact','2022-01-22 12:00:00.000000','2022-01-22',1.0,2.0,200.0,90.0,2.17589062225103589296e+02,2.38555441066843769708e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "detections" VALUES(7,4,NULL,NULL,'2022-01-22 12:00:00.000000','2022-01-22',1.0,2.0,200.0,90.0,2.17589062225103589296e+02,2.38555441066843769708e+01,'edge','inside',20.0,3.0,900.0,45.0,'[]',NULL,NULL,NULL,0.0,'[]','[]','spike',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'unchecked',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE files (
	path TEXT NOT NULL, 
	frame_id INTEGER NOT NULL, 
	size_bytes BIGINT NOT NULL, 
	mtime_ns BIGINT NOT NULL, 
	ctime_ns BIGINT NOT NULL, 
	CONSTRAINT pk_files PRIMARY KEY (path), 
	CONSTRAINT fk_files_frame_id FOREIGN KEY(frame_id) REFERENCES frames (id)
);
INSERT INTO "files" VALUES('/0.fits',1,2880,0,1);
INSERT INTO "files" VALUES('/1.fits',2,2880,0,1);
INSERT INTO "files" VALUES('/देवस्थल/a.fits',3,2880,0,1);
INSERT INTO "files" VALUES('/copy/0.fits',1,2880,0,1);
INSERT INTO "files" VALUES('/broken.fits',4,2880,0,1);
INSERT INTO "files" VALUES('/waiting.fits',5,2880,0,1);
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
	latency_s DOUBLE, 
	CONSTRAINT pk_frames PRIMARY KEY (id)
);
INSERT INTO "frames" VALUES(1,'/0.fits','8318183cb432a64633141a805935efe8972f3cd7c0b3e786d48b464cc9ec2bdb',2880,0,'done',NULL,1,0,'1970-01-01 00:00:00.000000','2026-12-23 19:28:01.339770','2022-01-22 11:59:08.957491',NULL,'2026-12-23 19:28:01.347784','2022-01-22',0.008014);
INSERT INTO "frames" VALUES(2,'/1.fits','7209305c7c165760a41129009ba24ce202177a2934e017df20470887d1df040b',2880,0,'done',NULL,1,0,'1970-01-01 00:00:00.000000','2026-12-23 19:28:01.436956','2022-01-22 12:00:51.042509',NULL,'2026-12-23 19:28:01.439150','2022-01-22',0.002194);
INSERT INTO "frames" VALUES(3,'/देवस्थल/a.fits','276bb3fcfeef294eae79467a1be4e9f382a11e2ef1bd15896805b03c958d8952',2880,0,'done',NULL,1,0,'1970-01-01 00:00:00.000000','2026-12-23 19:28:01.478593','2022-01-22 12:00:00.000000',NULL,'2026-12-23 19:28:01.480496','2022-01-22',0.001903);
INSERT INTO "frames" VALUES(4,'/broken.fits','d23d56f6308a474559b4ca7a503bc7519b0b34544a1793bfb14c30851f482ffc',2880,0,'failed','/broken.fits: not a FITS file',1,0,'1970-01-01 00:00:00.000000','2026-12-23 19:28:01.729084','2026-12-23 19:28:01.729084',NULL,'2026-12-23 19:28:01.731679','2026-01-01',NULL);
INSERT INTO "frames" VALUES(5,'/waiting.fits','b8b18d50bcc500f91664874f911e685edeec4488505b27ba00984574f5954fd9',2880,0,'queued',NULL,0,0,'1970-01-01 00:00:00.000000','2026-12-23 19:28:01.733560','2026-12-23 19:28:01.733560',NULL,NULL,'2026-01-01',NULL);
CREATE TABLE identity_changes (
	detection_id INTEGER NOT NULL, 
	PRIMARY KEY (detection_id), 
	CONSTRAINT fk_identity_changes_detection_id FOREIGN KEY(detection_id) REFERENCES detections (id)
);
CREATE TABLE ilmt_streaks_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT ilmt_streaks_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "ilmt_streaks_version" VALUES('0004');
CREATE TABLE injection_runs (
	search_id INTEGER NOT NULL, 
	finished_utc DATETIME NOT NULL, 
	error TEXT, 
	CONSTRAINT pk_injection_runs PRIMARY KEY (search_id), 
	CONSTRAINT fk_injection_runs_search_id FOREIGN KEY(search_id) REFERENCES searches (id)
);
INSERT INTO "injection_runs" VALUES(1,'2026-12-23 19:28:01.745576',NULL);
CREATE TABLE injections (
	id INTEGER NOT NULL, 
	search_id INTEGER NOT NULL, 
	snr DOUBLE NOT NULL, 
	angle_deg DOUBLE NOT NULL, 
	length_px DOUBLE NOT NULL, 
	defocus_fwhm DOUBLE NOT NULL, 
	magnitude DOUBLE, 
	found_snr DOUBLE, 
	CONSTRAINT pk_injections PRIMARY KEY (id), 
	CONSTRAINT fk_injections_search_id FOREIGN KEY(search_id) REFERENCES injection_runs (search_id)
);
INSERT INTO "injections" VALUES(1,1,9.0,30.0,4000.0,0.0,18.5,8.5);
INSERT INTO "injections" VALUES(2,1,9.0,30.0,4000.0,0.0,18.5,NULL);
CREATE TABLE orbit_objects (
	norad_id INTEGER NOT NULL, 
	PRIMARY KEY (norad_id)
);
INSERT INTO "orbit_objects" VALUES(90001);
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
INSERT INTO "orbits" VALUES(90001,'2022-01-22 12:00:00.000000','TEST',15.0,1.0e-05,55.0,120.0,80.0,280.0,0.0);
CREATE TABLE pictures (
	detection_id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	png BLOB NOT NULL, 
	CONSTRAINT pk_pictures PRIMARY KEY (detection_id, kind), 
	CONSTRAINT fk_pictures_detection_id FOREIGN KEY(detection_id) REFERENCES detections (id)
);
INSERT INTO "pictures" VALUES(1,'track',X'89504E470D0A1A0A0000000D494844520000000200000002080000000057DD52F80000000E49444154789C638C62606260000001D4005ED418B5940000000049454E44AE426082');
INSERT INTO "pictures" VALUES(3,'track',X'89504E470D0A1A0A0000000D494844520000000200000002080000000057DD52F80000000E49444154789C638C62606260000001D4005ED418B5940000000049454E44AE426082');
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
INSERT INTO "seams" VALUES(1,2,1,'done',NULL,0,NULL);
CREATE TABLE search_settings (
	settings_hash TEXT NOT NULL, 
	settings JSON NOT NULL, 
	PRIMARY KEY (settings_hash)
);
INSERT INTO "search_settings" VALUES('44136fa355b3678a','{}');
INSERT INTO "search_settings" VALUES('1e4402248dc22399','{"hdu": 0, "detection": {"min_snr": 8.0}}');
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
	footprint_deg JSON, reprocessed BOOLEAN DEFAULT 0 NOT NULL, 
	CONSTRAINT pk_searches PRIMARY KEY (id), 
	CONSTRAINT fk_searches_frame_id FOREIGN KEY(frame_id) REFERENCES frames (id)
);
INSERT INTO "searches" VALUES(1,1,1,'44136fa355b3678a','0.1.0','2026-12-23 19:28:01.408643',0,'[4096, 4096]','ilmt','r',7.0,16.0,0.0,7.0,1.0,'[]','2022-01-22 11:59:08.957000','2022-01-22 12:02:33.127000','2022-01-22 12:00:00.000000',102.0850176,NULL,0.0249231,0.1,NULL,29.3617,7.96852999999999838092e+01,2378.0,'wcs',NULL,NULL,NULL,NULL,NULL,'[]',0);
INSERT INTO "searches" VALUES(2,2,1,'44136fa355b3678a','0.1.0','2026-12-23 19:28:01.442779',0,'[4096, 4096]','ilmt','r',7.0,16.0,0.0,7.0,1.0,'[]','2022-01-22 12:00:51.042000','2022-01-22 12:04:15.212000','2022-01-22 12:01:42.085000',102.0850176,NULL,0.0249231,0.1,NULL,29.3617,7.96852999999999838092e+01,2378.0,'wcs',NULL,NULL,NULL,NULL,NULL,'[]',0);
INSERT INTO "searches" VALUES(3,3,0,'44136fa355b3678a','0.1.0','2026-12-23 19:28:01.482983',0,'[256, 256]','generic',NULL,3.0,10.0,0.01,6.0,0.1,'["no time in the header"]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',0);
INSERT INTO "searches" VALUES(4,3,1,'1e4402248dc22399','0.1.0','2026-12-23 19:28:01.488673',0,'[256, 256]','generic',NULL,3.0,10.0,0.01,6.0,0.1,'["no time in the header"]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]',1);
CREATE TABLE verdicts (
	id INTEGER NOT NULL, 
	detection_id INTEGER NOT NULL, 
	verdict TEXT NOT NULL, 
	note TEXT, 
	vetted_utc DATETIME NOT NULL, 
	CONSTRAINT pk_verdicts PRIMARY KEY (id), 
	CONSTRAINT fk_verdicts_detection_id FOREIGN KEY(detection_id) REFERENCES detections (id)
);
INSERT INTO "verdicts" VALUES(1,1,'real','seen in both tiles','2026-12-23 19:28:01.454400');
INSERT INTO "verdicts" VALUES(2,3,'real','seen in both tiles','2026-12-23 19:28:01.454400');
INSERT INTO "verdicts" VALUES(3,4,'artefact','it''s a spike','2026-12-23 19:28:01.485708');
INSERT INTO "verdicts" VALUES(4,6,'artefact','it''s a spike','2026-12-23 19:28:01.485708');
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
CREATE INDEX ix_detections_snr ON detections (snr);
CREATE INDEX ix_alerts_detection_id ON alerts (detection_id);
CREATE INDEX ix_alerts_sent_utc ON alerts (sent_utc);
CREATE INDEX ix_alerts_status_destination_attempts_id ON alerts (status, destination, attempts, id);
CREATE UNIQUE INDEX ix_alerts_subject_destination ON alerts (subject, destination);
CREATE INDEX ix_seams_status ON seams (status);
CREATE INDEX ix_detections_superseded_by ON detections (superseded_by) WHERE superseded_by IS NOT NULL;
CREATE INDEX ix_orbits_epoch ON orbits (epoch);
CREATE INDEX ix_injections_search_id ON injections (search_id);
CREATE INDEX ix_verdicts_detection_id ON verdicts (detection_id);
CREATE INDEX ix_detections_listing ON detections (observed_utc DESC, id, search_id, snr, verdict, correlation, superseded_by, rejected) WHERE superseded_by IS NULL AND rejected IS NULL;
CREATE VIEW v_frames AS SELECT frames.id, frames.path, frames.status, frames.error, frames.night, frames.observed_utc, (SELECT count(*) AS count_1 
FROM detections 
WHERE detections.search_id = searches.id AND detections.rejected IS NULL AND detections.superseded_by IS NULL) AS n_detections, searches.hdu, searches.shape, searches.instrument, searches.filter, searches.fwhm_px, searches.noise, searches.masked_fraction, searches.threshold_snr, searches.seconds, searches.warnings, searches.start_utc, searches.end_utc, searches.scan_start_utc, searches.exposure_s, searches.observed_s, searches.row_period_s, searches.clock_err_s, searches.clock_offset_s, searches.latitude_deg, searches.longitude_deg, searches.height_m, searches.position_source, searches.ra_deg, searches.dec_deg, searches.pixel_scale_arcsec, searches.width_deg, searches.area_deg2, searches.footprint_deg, frames.sha256, frames.size_bytes, frames.attempts, frames.arrived_utc, frames.finished_utc, frames.latency_s, searches.settings_hash, searches.software_version 
FROM frames LEFT OUTER JOIN searches ON searches.frame_id = frames.id AND searches.counted = 1;
CREATE VIEW v_detections AS SELECT detections.id, searches.frame_id, frames.path, detections.night, detections.observed_utc, detections.verdict, detections.x0, detections.y0, detections.x1, detections.y1, detections.length_px, detections.angle_deg, detections.end0, detections.end1, detections.snr, detections.fwhm_px, detections.flux, detections.flux_err, detections.flags, detections.end0_err_px, detections.end1_err_px, detections.cross_err_px, detections.bow_px, detections.light_curve, detections.light_curve_err, detections.rejected, detections.ra0_deg, detections.dec0_deg, detections.ra1_deg, detections.dec1_deg, detections.position_angle_deg, detections.position_source, detections.utc_earliest, detections.utc_latest, detections.utc0, detections.utc1, detections.utc0_err_s, detections.utc1_err_s, detections.measured_rate_deg_s, detections.measured_rate_err_deg_s, detections.height_km, detections.height_err_km, detections.direction_deg, detections.correlation, detections.correlation_reason, detections.norad_id, detections.object_name, detections.cross_track_arcmin, detections.time_residual_s, detections.angle_residual_deg, detections.element_age_days, detections.chance_probability, detections.candidates, detections.range_km, detections.rate_deg_s, detections.rate_source, detections.assumed_height_km, detections.phase_angle_deg, detections.magnitude, detections.magnitude_err, detections.size_m 
FROM detections JOIN searches ON searches.id = detections.search_id JOIN frames ON frames.id = searches.frame_id 
WHERE searches.counted = 1 AND detections.superseded_by IS NULL AND detections.rejected IS NULL;
CREATE VIEW v_rejected_lines AS SELECT detections.id, searches.frame_id, frames.path, detections.night, detections.observed_utc, detections.verdict, detections.x0, detections.y0, detections.x1, detections.y1, detections.length_px, detections.angle_deg, detections.end0, detections.end1, detections.snr, detections.fwhm_px, detections.flux, detections.flux_err, detections.flags, detections.end0_err_px, detections.end1_err_px, detections.cross_err_px, detections.bow_px, detections.light_curve, detections.light_curve_err, detections.rejected, detections.ra0_deg, detections.dec0_deg, detections.ra1_deg, detections.dec1_deg, detections.position_angle_deg, detections.position_source, detections.utc_earliest, detections.utc_latest, detections.utc0, detections.utc1, detections.utc0_err_s, detections.utc1_err_s, detections.measured_rate_deg_s, detections.measured_rate_err_deg_s, detections.height_km, detections.height_err_km, detections.direction_deg, detections.correlation, detections.correlation_reason, detections.norad_id, detections.object_name, detections.cross_track_arcmin, detections.time_residual_s, detections.angle_residual_deg, detections.element_age_days, detections.chance_probability, detections.candidates, detections.range_km, detections.rate_deg_s, detections.rate_source, detections.assumed_height_km, detections.phase_angle_deg, detections.magnitude, detections.magnitude_err, detections.size_m 
FROM detections JOIN searches ON searches.id = detections.search_id JOIN frames ON frames.id = searches.frame_id 
WHERE searches.counted = 1 AND detections.superseded_by IS NULL AND detections.rejected IS NOT NULL;
CREATE VIEW v_undelivered_alerts AS SELECT alerts.id, alerts.alert_id, alerts.destination, alerts.type, alerts.created_utc, alerts.attempts, alerts.error 
FROM alerts 
WHERE alerts.status = 'pending';
COMMIT;
