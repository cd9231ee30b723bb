-- One row. Its id names this installation in tokens and in Redis keys.
CREATE TABLE central.installation (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    id       uuid NOT NULL DEFAULT gen_random_uuid()
);
INSERT INTO central.installation DEFAULT VALUES;

CREATE TABLE central.signing_keys (
    id          text PRIMARY KEY,
    public_key  bytea NOT NULL,
    private_key bytea NOT NULL, -- sealed with ALLOT_SECRET
    created_at  timestamptz NOT NULL DEFAULT now(),
    retired_at  timestamptz,
    revoked_at  timestamptz
);
CREATE UNIQUE INDEX signing_keys_one_signs ON central.signing_keys ((true)) WHERE retired_at IS NULL;

CREATE TABLE central.users (
    id                bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name              text NOT NULL,
    email             text NOT NULL CONSTRAINT users_email_key UNIQUE,
    password_hash     text, -- null until the user sets a password
    password_version  integer NOT NULL DEFAULT 0, -- counts changes, so that a sign-in that raced with one is refused
    email_verified_at timestamptz,
    is_super_admin    boolean NOT NULL DEFAULT false,
    disabled_at       timestamptz,
    totp_secret       bytea, -- sealed with ALLOT_SECRET
    totp_confirmed_at timestamptz,
    totp_last_step    bigint NOT NULL DEFAULT 0,
    created_at        timestamptz NOT NULL DEFAULT now(),
    last_login_at     timestamptz
);

-- A token is honoured while its row exists.
CREATE TABLE central.sessions (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    token_id     text COLLATE "C" NOT NULL UNIQUE, -- random, since a restored backup hands out the same ids again
    user_id      bigint NOT NULL REFERENCES central.users ON DELETE CASCADE,
    key_id       text NOT NULL REFERENCES central.signing_keys,
    ip           text NOT NULL,
    user_agent   text NOT NULL,
    created_at   timestamptz NOT NULL DEFAULT now(),
    last_used_at timestamptz NOT NULL DEFAULT now(),
    expires_at   timestamptz NOT NULL
);
CREATE INDEX ON central.sessions (user_id);
CREATE INDEX ON central.sessions (key_id, expires_at);

-- Mailed links that reset a password or verify an address.
CREATE TABLE central.user_tokens (
    hash       bytea PRIMARY KEY,
    user_id    bigint NOT NULL REFERENCES central.users ON DELETE CASCADE,
    purpose    text NOT NULL CHECK (purpose IN ('reset', 'verify')),
    email      text NOT NULL, -- where the link went
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON central.user_tokens (user_id);

CREATE TABLE central.backup_codes (
    user_id bigint NOT NULL REFERENCES central.users ON DELETE CASCADE,
    hash    bytea NOT NULL,
    PRIMARY KEY (user_id, hash)
);

-- Client addresses that a user has signed in from. Each has its own allowance of wrong guesses.
CREATE TABLE central.known_clients (
    user_id      bigint NOT NULL REFERENCES central.users ON DELETE CASCADE,
    client       text NOT NULL,
    last_seen_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (user_id, client)
);

-- Counts that must survive a Redis outage: guesses at an account, and mail to an address.
CREATE TABLE central.throttles (
    key       bytea PRIMARY KEY,
    count     integer NOT NULL,
    resets_at timestamptz NOT NULL
);

-- Mail that has not been sent yet.
CREATE TABLE central.outbox (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    message       bytea NOT NULL, -- sealed with ALLOT_SECRET
    created_at    timestamptz NOT NULL DEFAULT now(),
    claimed_until timestamptz -- while some process is sending it
);
