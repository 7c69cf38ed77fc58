PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA application_id = 1363756628;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE alerts (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL, name TEXT NOT NULL,
    kind TEXT NOT NULL, threshold REAL, worst REAL, ended INTEGER NOT NULL, clip TEXT,
    channel INTEGER
);
INSERT INTO "alerts" VALUES(1,1.79803860461364173892e+09,3.5,'bearing','high_hz',160.0,162.0,0,NULL,NULL);
CREATE TABLE frames (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, duration REAL NOT NULL,
    f0 REAL, note TEXT, cents REAL, voiced REAL NOT NULL, confidence REAL NOT NULL,
    level_db REAL NOT NULL, peaks TEXT NOT NULL
, channel INTEGER, f0_uncertainty REAL);
INSERT INTO "frames" VALUES(1,1.79803860338364171977e+09,6.16358280181884765625e-01,161.999987,'E3',-29.8118,1.0,0.9951,-20.0,'[[162.0001,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(2,1798038604.0,1.0,162.0,'E3',-29.8117,1.0,0.9995,-20.0,'[[162.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(3,1798038605.0,1.0,162.0,'E3',-29.8117,1.0,0.9996,-20.0,'[[162.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(4,1798038606.0,1.0,162.0,'E3',-29.8117,1.0,0.9996,-20.0,'[[162.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(5,1798038607.0,1.0,162.0,'E3',-29.8117,1.0,0.9996,-20.0,'[[162.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(6,1798038608.0,3.53641748428344726562e-01,162.0,'E3',-29.8117,1.0,0.9996,-20.0,'[[162.0,-20.0]]',NULL,NULL);
CREATE TABLE gaps (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    cause TEXT NOT NULL, detail TEXT NOT NULL
);
INSERT INTO "gaps" VALUES(1,1.79803860334135389331e+09,4.22878265380859375e-02,'starting','');
CREATE TABLE notes (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    note TEXT NOT NULL, f0 REAL NOT NULL, cents REAL NOT NULL, steadiness REAL NOT NULL,
    level_db REAL NOT NULL, continued INTEGER NOT NULL
, channel INTEGER);
INSERT INTO "notes" VALUES(1,1.79803860338364171977e+09,4.97,'E3',162.0,-29.8117,0.0,-20.0,0,NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    clean INTEGER NOT NULL, version TEXT NOT NULL, a4 REAL NOT NULL
, settings TEXT);
INSERT INTO "runs" VALUES(1,1.79803860334135389331e+09,5.01228785514831542968e+00,1,'0.1.0',440.0,'{"window": "hann", "zero_padding": "auto", "bias_hz": null, "bias_correction": true, "fmin": 25.0, "fmax": 500.0, "window_seconds": null, "hop_seconds": 0.01, "lookahead_seconds": 0.02, "peaks": 12, "clock_ppm": 0.0, "min_level_db": null, "known_hz": [], "interval_seconds": 1.0, "log_peaks": 3, "watch": [{"name": "bearing", "hz": 157.0, "low_hz": null, "high_hz": 160.0, "low_db": null, "high_db": null, "missing": false, "for_seconds": 1.0, "channel": null}]}');
CREATE TABLE watches (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, duration REAL NOT NULL, name TEXT NOT NULL,
    hz REAL, lowest_hz REAL, highest_hz REAL, level_db REAL, present REAL NOT NULL, channel INTEGER
);
INSERT INTO "watches" VALUES(1,1.79803860461364173892e+09,3.5,'bearing',162.0,162.0,162.0,-20.0,1.0,NULL);
CREATE INDEX frames_by_time ON frames (time);
CREATE INDEX notes_by_start ON notes (start);
CREATE INDEX gaps_by_start ON gaps (start);
CREATE INDEX watches_by_time ON watches (time);
CREATE INDEX alerts_by_start ON alerts (start);
CREATE INDEX gaps_by_end ON gaps (start + duration);
COMMIT;
