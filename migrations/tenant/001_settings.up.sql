CREATE TABLE allot_settings (
    key   text PRIMARY KEY,
    value jsonb NOT NULL
);
