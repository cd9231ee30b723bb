-- The type of a column that holds a user's id. An import finds such columns by it, and translates their values.
CREATE DOMAIN allot_user_id AS bigint;

CREATE TABLE allot_settings (
    key   text PRIMARY KEY,
    value json NOT NULL -- not jsonb, which rewrites numbers and reorders keys
);
