INSERT INTO "Odd ""Values"".x" VALUES
    (E'tab\there\nline\r\n\\.\n\\N 日本 🙂', '\x00ff5c0a09', '{"b": 1,  "b": 2.50}', '{"k": ["\n", null]}', 0.1::float8 + 0.2::float8,
     'NaN', 1.100000000000000000000000000000000000001, 'fine, thanks', '{sad,"fine, thanks"}', '{{"NULL",NULL},{"{",""}}',
     (1, 'a"b'), '-1 day -2 hours', '2024-03-04 05:06:07.000008+09', '2024-03-04', 12.34, '[2024-01-02,infinity)', 'a<b/>'),
    ('\.', '', 'null', 'null', '-0', '-Infinity', 'NaN', NULL, '{}', '[0:1]={a,b}', (NULL, NULL), '1 year -1 second',
     '-infinity', '0044-03-15 BC', -1, 'empty', NULL);
INSERT INTO "Odd ""Values"".x" ("select") VALUES (''), (NULL), (repeat('long ', 100000));
INSERT INTO nothing SELECT FROM generate_series(1, 3);

SELECT nextval('invoice_numbers') FROM generate_series(1, 5);
WITH team AS (INSERT INTO teams (captain) VALUES (2), (3) RETURNING id)
INSERT INTO players (team, mentor, shirt) VALUES (1, 3, 7), (1, 1, 8), (2, 2, 9);

UPDATE plans SET price = 12 WHERE name = 'pro';
DELETE FROM plans WHERE name = 'gone';
INSERT INTO plans VALUES ('team', 30);
INSERT INTO visits VALUES (1, 2024, 'pro'), (2, 2031, 'team');
INSERT INTO remarks VALUES (1, 2024), (2, 2031);

INSERT INTO animals VALUES ('dog', 4, 'free'), ('', 0, 'no such plan');
INSERT INTO birds VALUES ('', 2, NULL, 30);
INSERT INTO secrets VALUES (1, 2, 7), (2, NULL, 8);

REFRESH MATERIALIZED VIEW z_prices;
REFRESH MATERIALIZED VIEW a_total;
SET CONSTRAINTS ALL IMMEDIATE;
