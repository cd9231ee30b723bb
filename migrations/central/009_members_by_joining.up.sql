-- A page of a team reads this in order, and looks up only its own users.
CREATE INDEX members_by_joining ON central.members (tenant_key, joined_at, user_id);
