-- claimed_until also holds a message back between tries, since every binary leaves a claimed message alone.
ALTER TABLE central.outbox
    ADD expires_at timestamptz, -- with its link; null if it has none, or if an earlier binary queued it
    ADD tries      integer NOT NULL DEFAULT 0,
    ADD refusals   integer NOT NULL DEFAULT 0, -- the tries that failed because of the message itself
    ADD reason     text NOT NULL DEFAULT '';   -- why the last one failed

-- Mail that was given up. The message, and so its token, is gone.
CREATE TABLE central.failed_mail (
    id         bigint PRIMARY KEY, -- as it was in the outbox
    recipient  text NOT NULL,
    subject    text NOT NULL,
    tries      integer NOT NULL,
    reason     text NOT NULL,
    created_at timestamptz NOT NULL,
    failed_at  timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON central.failed_mail (failed_at);
