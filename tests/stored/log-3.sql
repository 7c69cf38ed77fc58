PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA application_id = 1363756628;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE alerts (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL, name TEXT NOT NULL,
    kind TEXT NOT NULL, threshold REAL, worst REAL, ended INTEGER NOT NULL, clip TEXT,
    channel INTEGER
);
INSERT INTO "alerts" VALUES(1,1.79804089964683604238e+09,4.0,'bearing','high_hz',160.0,161.0,1,NULL,NULL);
CREATE TABLE frames (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, duration REAL NOT NULL,
    f0 REAL, note TEXT, cents REAL, voiced REAL NOT NULL, confidence REAL NOT NULL,
    level_db REAL NOT NULL, peaks TEXT NOT NULL
, channel INTEGER, f0_uncertainty REAL);
INSERT INTO "frames" VALUES(1,1.79804089716683602332e+09,8.33163976669311523437e-01,161.0,'E3',-40.5314,1.0,0.9964,-20.0,'[[161.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(2,1798040898.0,1.0,161.0,'E3',-40.5314,1.0,0.9994,-20.0,'[[161.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(3,1798040899.0,1.0,161.0,'E3',-40.5314,1.0,0.9995,-20.0,'[[161.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(4,1798040900.0,1.0,161.0,'E3',-40.5314,1.0,0.9995,-20.0,'[[161.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(5,1798040901.0,1.0,161.0,'E3',-40.5314,1.0,0.9995,-20.0,'[[161.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(6,1798040902.0,1.0,161.0,'E3',-40.5314,1.0,0.9995,-20.0,'[[161.0,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(7,1798040903.0,1.0,159.500019,'D#3',43.2637,1.0,0.9995,-20.0,'[[159.755,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(8,1798040904.0,1.0,159.500001,'D#3',43.2635,1.0,0.9996,-20.0,'[[159.5,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(9,1798040905.0,1.0,159.500001,'D#3',43.2635,1.0,0.9996,-20.0,'[[159.5,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(10,1798040906.0,1.0,159.500001,'D#3',43.2635,1.0,0.9996,-20.0,'[[159.5,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(11,1798040907.0,1.0,159.500001,'D#3',43.2635,1.0,0.9996,-20.0,'[[159.5,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(12,1798040908.0,1.0,159.500001,'D#3',43.2635,1.0,0.9996,-20.0,'[[159.5,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(13,1798040909.0,1.0,159.500001,'D#3',43.2635,1.0,0.9996,-20.0,'[[159.5,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(14,1798040910.0,1.0,159.500001,'D#3',43.2635,1.0,0.9996,-20.0,'[[159.5,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(15,1798040911.0,1.0,159.500001,'D#3',43.2635,1.0,0.9996,-20.0,'[[159.5,-20.0]]',NULL,NULL);
INSERT INTO "frames" VALUES(16,1798040912.0,1.3683605194091796875e-01,159.499996,'D#3',43.2634,1.0,0.9996,-20.0,'[[159.5,-20.0]]',NULL,NULL);
CREATE TABLE gaps (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    cause TEXT NOT NULL, detail TEXT NOT NULL
);
INSERT INTO "gaps" VALUES(1,1.79804089712654137618e+09,4.0294647216796875e-02,'starting','');
CREATE TABLE notes (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    note TEXT NOT NULL, f0 REAL NOT NULL, cents REAL NOT NULL, steadiness REAL NOT NULL,
    level_db REAL NOT NULL, continued INTEGER NOT NULL
, channel INTEGER);
INSERT INTO "notes" VALUES(1,1.79804089716683602332e+09,14.97,'D#3',159.500002,43.2635,7.933,-20.0,0,NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, start REAL NOT NULL, duration REAL NOT NULL,
    clean INTEGER NOT NULL, version TEXT NOT NULL, a4 REAL NOT NULL
, settings TEXT);
INSERT INTO "runs" VALUES(1,1.79804089712654137618e+09,1.50102946758270263671e+01,1,'0.1.0',440.0,'{"window": "hann", "zero_padding": "auto", "bias_hz": null, "bias_correction": true, "fmin": 25.0, "fmax": 500.0, "window_seconds": null, "hop_seconds": 0.01, "lookahead_seconds": 0.02, "peaks": 12, "clock_ppm": 0.0, "min_level_db": null, "known_hz": [], "interval_seconds": 1.0, "log_peaks": 3, "watch": [{"name": "bearing", "hz": 157.0, "low_hz": null, "high_hz": 160.0, "low_db": null, "high_db": null, "missing": false, "for_seconds": 1.0, "channel": null}]}');
CREATE TABLE watches (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, duration REAL NOT NULL, name TEXT NOT NULL,
    hz REAL, lowest_hz REAL, highest_hz REAL, level_db REAL, present REAL NOT NULL,
    channel INTEGER, memory TEXT
);
INSERT INTO "watches" VALUES(1,1.79804089964683604238e+09,3.0,'bearing',161.0,161.0,161.0,-20.0,1.0,NULL,NULL);
INSERT INTO "watches" VALUES(2,1.79804090264683604245e+09,1.0,'bearing',160.2099,160.2099,160.2099,-20.1,1.0,NULL,NULL);
INSERT INTO "watches" VALUES(3,1.79804090364683604244e+09,8.0,'bearing',159.5,159.5,159.5,-20.0,1.0,NULL,'{"asked_hz": 157.0, "last": [159.5, -20.0, 107.26], "first_hz": 160.99999751832704, "neighbours": []}');
CREATE INDEX frames_by_time ON frames (time);
CREATE INDEX notes_by_start ON notes (start);
CREATE INDEX gaps_by_start ON gaps (start);
CREATE INDEX watches_by_time ON watches (time);
CREATE INDEX alerts_by_start ON alerts (start);
CREATE INDEX gaps_by_end ON gaps (start + duration);
COMMIT;
