-- Everything that makes rows hard to copy, as migrations would leave it.
CREATE DOMAIN allot_user_id AS bigint;
CREATE TABLE allot_version_test (version bigint);

CREATE TYPE mood AS ENUM ('sad', 'fine, thanks');
CREATE TYPE pair AS (a int, b text);
CREATE TABLE "Odd ""Values"".x" (
    "select" text, "a,b" bytea, "ünï\" json, doc jsonb, f8 float8, f4 float4, exact numeric, mood mood, moods mood[],
    grid text[][], pair pair, span interval, at timestamptz, day date, price money, during tstzrange, page xml
);
CREATE TABLE nothing ();

CREATE SEQUENCE invoice_numbers START 1000;
CREATE SEQUENCE "never used";
CREATE TABLE teams (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, dropped int, captain int NOT NULL);
ALTER TABLE teams DROP dropped;
CREATE TABLE players (
    id     serial PRIMARY KEY,
    team   bigint NOT NULL REFERENCES teams ON DELETE CASCADE,
    mentor int REFERENCES players DEFERRABLE,
    shirt  int UNIQUE DEFERRABLE INITIALLY DEFERRED,
    twice  int GENERATED ALWAYS AS (shirt * 2) STORED
);
ALTER TABLE teams ADD CONSTRAINT led FOREIGN KEY (captain) REFERENCES players;
COMMENT ON CONSTRAINT led ON teams IS 'A team''s captain';

CREATE TABLE plans (name text PRIMARY KEY, price int);
INSERT INTO plans VALUES ('free', 0), ('pro', 10), ('gone', 5);

CREATE TABLE log (entry text);
CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO log VALUES (TG_NAME); RETURN NULL; END $$;
CREATE TRIGGER on_plans AFTER INSERT OR TRUNCATE ON plans EXECUTE FUNCTION note();
CREATE TRIGGER always AFTER INSERT ON plans FOR EACH ROW EXECUTE FUNCTION note();
CREATE TRIGGER off AFTER INSERT ON plans FOR EACH ROW EXECUTE FUNCTION note();
ALTER TABLE plans ENABLE ALWAYS TRIGGER always, DISABLE TRIGGER off;

CREATE TABLE visits (id int, year int, plan text REFERENCES plans, PRIMARY KEY (id, year)) PARTITION BY LIST (year);
CREATE TABLE visits_2024 PARTITION OF visits FOR VALUES IN (2024);
CREATE TABLE visits_later PARTITION OF visits DEFAULT;
CREATE TRIGGER on_visits AFTER INSERT ON visits FOR EACH ROW EXECUTE FUNCTION note();
CREATE TABLE remarks (visit int, year int, FOREIGN KEY (visit, year) REFERENCES visits);

CREATE DOMAIN legs AS int;
CREATE TABLE animals (name text, legs legs, plan text);
CREATE TABLE birds (wingspan int) INHERITS (animals);

CREATE MATERIALIZED VIEW z_prices AS SELECT price FROM plans;
CREATE VIEW between_them AS SELECT * FROM z_prices;
CREATE MATERIALIZED VIEW a_total AS SELECT sum(price) FROM between_them;
CREATE MATERIALIZED VIEW unfilled AS SELECT * FROM plans WITH NO DATA;

CREATE TABLE secrets (id int PRIMARY KEY, parent int REFERENCES secrets, author allot_user_id);

-- later

ALTER TABLE animals ADD CONSTRAINT named CHECK (name <> '') NOT VALID, ADD FOREIGN KEY (plan) REFERENCES plans NOT VALID;
ALTER DOMAIN legs ADD CONSTRAINT some_legs CHECK (VALUE > 0) NOT VALID;
ALTER TABLE secrets ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
CREATE POLICY first_only ON secrets USING (id = 1);
