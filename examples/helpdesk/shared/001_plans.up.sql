CREATE TABLE plans (
    id          text PRIMARY KEY,
    price_cents bigint NOT NULL CHECK (price_cents >= 0)
);
INSERT INTO plans VALUES ('free', 0), ('team', 4900);

CREATE TABLE daily_totals (
    day     date PRIMARY KEY,
    tickets bigint NOT NULL
);
