DROP TABLE allot_settings;
DROP DOMAIN allot_user_id;
