DROP TABLE allot_settings;
