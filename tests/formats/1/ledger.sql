PRAGMA application_id = 1398035021;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE closes (series TEXT, day TEXT, version INTEGER, level REAL, divisor REAL,
        PRIMARY KEY (series, day, version));
INSERT INTO "closes" VALUES('IDX.PR.ARS','2024-05-07',2,982.0,5.0);
INSERT INTO "closes" VALUES('IDX.PR.USD','2024-05-07',2,982.0,0.00625);
INSERT INTO "closes" VALUES('IDX.TR.ARS','2024-05-07',2,1022.0,5.0);
INSERT INTO "closes" VALUES('IDX.TR.USD','2024-05-07',2,1022.0,0.00625);
INSERT INTO "closes" VALUES('IDX.PR.ARS','2024-05-07',3,984.0,5.0);
INSERT INTO "closes" VALUES('IDX.PR.USD','2024-05-07',3,984.0,0.00625);
INSERT INTO "closes" VALUES('IDX.TR.ARS','2024-05-07',3,1024.0,5.0);
INSERT INTO "closes" VALUES('IDX.TR.USD','2024-05-07',3,1024.0,0.00625);
CREATE TABLE days (day TEXT, version INTEGER, digest TEXT, inputs TEXT, PRIMARY KEY (day, version));
INSERT INTO "days" VALUES('2024-05-07',2,'0b88ed0ba9091ff178da4c5990e52cb2e839aef999dd85a8990327545dbf7e85','cf61683ac9062fb7b46ab04785defc889b928b9dd2b919bd35e0e4aaf7893c5d');
INSERT INTO "days" VALUES('2024-05-07',3,'5175de6e039c001764b55684001fce12ae30789abe54eaef6e3975cb3e2c2713','a858fd1c5455594d34a92038cec9d7c51d848f12326e715414c9fe88d1622ab7');
CREATE TABLE entries (digest TEXT PRIMARY KEY, log_offset INTEGER, message TEXT);
INSERT INTO "entries" VALUES('0b88ed0ba9091ff178da4c5990e52cb2e839aef999dd85a8990327545dbf7e85',0,'{"format":1,"sha256":"4916e2310ed8039c96d7cdb4e4e761d320fd2e48f4e99aaae2a094d9e2b34b43","body":{"opened":{"day":"2024-05-07","previous_day":"2024-05-06","prices":{"USDARS":800.0,"AAA":100.0,"BBB":45.0,"CCC":20.0},"baskets":{"IDX":{"shares":{"AAA":10.0,"BBB":40.0,"CCC":100.0},"marks":{},"deferred":{},"price_divisor":1.0}},"series":[{"index":"IDX","returns":"PR","currency":"ARS","pair":null,"basket":"IDX","decimals":6,"divisor":5.0,"cash":0.0,"previous_close":1000.0,"opening_gap":-40.0},{"index":"IDX","returns":"PR","currency":"USD","pair":"USDARS","basket":"IDX","decimals":6,"divisor":0.00625,"cash":0.0,"previous_close":1000.0,"opening_gap":-40.0},{"index":"IDX","returns":"TR","currency":"ARS","pair":null,"basket":"IDX","decimals":6,"divisor":5.0,"cash":200.0,"previous_close":1000.0,"opening_gap":0.0},{"index":"IDX","returns":"TR","currency":"USD","pair":"USDARS","basket":"IDX","decimals":6,"divisor":0.00625,"cash":200.0,"previous_close":1000.0,"opening_gap":0.0}],"suspended":{},"breach_days":{}},"adjustments":[{"event":"BBB dividend (amount 5)","divisor_changes":{"IDX.PR.ARS":0.0,"IDX.PR.USD":0.0,"IDX.TR.ARS":0.0,"IDX.TR.USD":0.0}}],"close_time":"2024-05-07T20:00:00Z","closes":{"AAA":111.0,"BBB":45.0,"CCC":20.0},"last_trades":{"AAA":110.0,"BBB":45.0,"CCC":20.0},"on_last_trades":["BBB","CCC"],"inputs":"cf61683ac9062fb7b46ab04785defc889b928b9dd2b919bd35e0e4aaf7893c5d"}}');
INSERT INTO "entries" VALUES('5175de6e039c001764b55684001fce12ae30789abe54eaef6e3975cb3e2c2713',1,'{"format":1,"sha256":"9f40f9e1579304aa4ce50a97a11c6ecf621163d5830d8aa595d5e2c07823d085","body":{"opened":{"day":"2024-05-07","previous_day":"2024-05-06","prices":{"USDARS":800.0,"AAA":100.0,"BBB":45.0,"CCC":20.0},"baskets":{"IDX":{"shares":{"AAA":10.0,"BBB":40.0,"CCC":100.0},"marks":{},"deferred":{},"price_divisor":1.0}},"series":[{"index":"IDX","returns":"PR","currency":"ARS","pair":null,"basket":"IDX","decimals":6,"divisor":5.0,"cash":0.0,"previous_close":1000.0,"opening_gap":-40.0},{"index":"IDX","returns":"PR","currency":"USD","pair":"USDARS","basket":"IDX","decimals":6,"divisor":0.00625,"cash":0.0,"previous_close":1000.0,"opening_gap":-40.0},{"index":"IDX","returns":"TR","currency":"ARS","pair":null,"basket":"IDX","decimals":6,"divisor":5.0,"cash":200.0,"previous_close":1000.0,"opening_gap":0.0},{"index":"IDX","returns":"TR","currency":"USD","pair":"USDARS","basket":"IDX","decimals":6,"divisor":0.00625,"cash":200.0,"previous_close":1000.0,"opening_gap":0.0}],"suspended":{},"breach_days":{}},"adjustments":[{"event":"BBB dividend (amount 5)","divisor_changes":{"IDX.PR.ARS":0.0,"IDX.PR.USD":0.0,"IDX.TR.ARS":0.0,"IDX.TR.USD":0.0}}],"close_time":"2024-05-07T20:00:00Z","closes":{"AAA":112.0,"BBB":45.0,"CCC":20.0},"last_trades":{"AAA":110.0,"BBB":45.0,"CCC":20.0},"on_last_trades":["BBB","CCC"],"inputs":"a858fd1c5455594d34a92038cec9d7c51d848f12326e715414c9fe88d1622ab7"}}');
CREATE TABLE last_trades (day TEXT PRIMARY KEY, prices TEXT);
INSERT INTO "last_trades" VALUES('2024-05-07','{"AAA":110.0,"BBB":45.0,"CCC":20.0}');
CREATE TABLE states (version INTEGER PRIMARY KEY, kind TEXT, day TEXT, previous_day TEXT,
        signature TEXT, log_offset INTEGER, digest TEXT);
INSERT INTO "states" VALUES(1,'roll','2024-05-07','2024-05-06',NULL,0,'876d9891ec6d6e64a2df9e96d67eada09c7e62fd13abdcc4d9766c5d85742ae0');
INSERT INTO "states" VALUES(2,'roll','2024-05-08','2024-05-07','{"by":"administrator","at":"2026-12-20T03:43:55.894051Z","reason":null,"overridden":[]}',1,'4351724efacfc478e40630173c6506d8c929abb6a13e808b48e2cd05d97a696d');
INSERT INTO "states" VALUES(3,'revision','2024-05-08','2024-05-07','{"by":"administrator","at":"2026-12-20T03:43:58.472381Z","reason":"AAA was mistyped","overridden":[]}',2,'f86bc5e7f3848b85638e1ced7ed9ce4d39b7cd6e64a307aa5aa79c5a02c11c75');
COMMIT;
