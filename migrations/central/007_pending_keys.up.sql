-- Set while a key is only published. Such a key has a retired_at in the far future, so that a binary that lacks this
-- column publishes it too, and does not sign with it.
ALTER TABLE central.signing_keys ADD signs_from timestamptz;
