CREATE TABLE tickets (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    subject     text NOT NULL,
    body        text NOT NULL,
    requester   text NOT NULL,
    assignee_id allot_user_id,
    closed_at   timestamptz,
    updated_at  timestamptz NOT NULL
);
CREATE INDEX tickets_open ON tickets (updated_at) WHERE closed_at IS NULL;

CREATE TABLE subscription (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    plan     text NOT NULL -- an id in the shared table plans
);
